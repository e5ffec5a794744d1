"""The one form of data past the adapter."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.times import duration_ns, sample_index


@dataclass(frozen=True, kw_only=True)
class Epoch:
    """What must stay the same for data to be compared. Stacks and references never span two."""

    layout: Layout
    rate_hz: Fraction
    calibrated: bool
    acquisition: str = ""
    """The interrogator's rate, quantity and scale, so that a change of any starts an epoch."""

    @cached_property
    def epoch_id(self) -> str:
        # Millimetres, so that rounding in a file's distance axis is no new layout.
        millimetres = np.round(self.layout.distances_m * 1000).astype("<i8")
        gauge_mm = round((self.layout.gauge_length_m or 0) * 1000)
        text = f"{self.rate_hz}|{self.calibrated}|{gauge_mm}|{self.acquisition}"
        return hashlib.sha256(millimetres.tobytes() + text.encode()).hexdigest()[:12]

    def samples(self, seconds: float) -> int:
        """The whole number of samples nearest to a duration."""
        return round(seconds * self.rate_hz)


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """A run of consecutive samples of every channel."""

    data: NDArray[np.float32]
    """Strain rate, `[time, channel]`: 1/s if calibrated. NaN where a channel has no value."""
    start_ns: int
    rate_hz: Fraction
    layout: Layout
    calibrated: bool = False
    clipped: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    """Per channel: whether it clipped or wrapped in this block. Left out, none did."""
    sequence: int = 0
    acquisition: str = ""

    def __post_init__(self) -> None:
        channels = self.layout.channels
        data = np.ascontiguousarray(self.data, dtype=np.float32)
        if data.ndim != 2 or data.shape[1] != channels or len(data) == 0:
            raise ValueError(f"data must be [time, {channels} channels], not {data.shape}")
        if self.rate_hz <= 0:
            raise ValueError(f"the rate must be positive, not {self.rate_hz}")
        clipped = np.asarray(self.clipped, bool) if len(self.clipped) else np.zeros(channels, bool)
        if clipped.shape != (channels,):
            raise ValueError(f"clipped must have one flag for each of {channels} channels")
        object.__setattr__(self, "data", data)
        object.__setattr__(self, "clipped", clipped)
        object.__setattr__(self, "rate_hz", Fraction(self.rate_hz))

    @cached_property
    def epoch(self) -> Epoch:
        return Epoch(
            layout=self.layout,
            rate_hz=self.rate_hz,
            calibrated=self.calibrated,
            acquisition=self.acquisition,
        )

    @cached_property
    def first_index(self) -> int:
        """The first sample's number, counted from 1970."""
        return sample_index(self.start_ns, self.rate_hz)

    @property
    def end_index(self) -> int:
        return self.first_index + len(self.data)

    @property
    def end_ns(self) -> int:
        """When the sample after the last is due."""
        return self.time_ns(self.end_index)

    def time_ns(self, index: int) -> int:
        """The time of a sample number, by this block's clock."""
        return self.start_ns + duration_ns(index - self.first_index, self.rate_hz)

    def cut(self, first_index: int, end_index: int) -> Block:
        """The part between two sample numbers, which must overlap this block."""
        first_index = max(first_index, self.first_index)
        rows = slice(first_index - self.first_index, max(end_index - self.first_index, 0))
        return replace(self, data=self.data[rows], start_ns=self.time_ns(first_index))


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Time for which there is no data."""

    start_ns: int
    end_ns: int
    reason: str
    sequence: int = 0
