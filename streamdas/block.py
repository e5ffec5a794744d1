"""The one form of data past the adapter."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.shown import Waveforms
from streamdas.times import duration_ns, iso, sample_index

_SCALE = re.compile(r", scale ([0-9][0-9.]*(?:e[-+][0-9]+)?)")
_CONTINUES = "; continues "


@dataclass(frozen=True, kw_only=True)
class Epoch:
    """What must stay the same for data to be compared. Stacks and references never span two.

    Parameters
    ----------
    layout
        Where the channels lie.
    rate_hz
        The exact working rate, in hertz.
    calibrated
        Whether the scale is known.

    Examples
    --------
    >>> from fractions import Fraction
    >>> epoch = Epoch(layout=Layout.regular(8, 4.0), rate_hz=Fraction(100), calibrated=True)
    >>> epoch.samples(2.5)
    250
    """

    layout: Layout
    rate_hz: Fraction
    calibrated: bool
    acquisition: str = ""
    """The interrogator's rate, quantity and scale, and those of an epoch that this continues."""

    @cached_property
    def epoch_id(self) -> str:
        """It stays the same when the scale is corrected: see `continuing`."""
        return self._digest(self._beginning)

    @property
    def scaled_id(self) -> str:
        """Unlike `epoch_id`, it changes with a correction of the scale."""
        return self._digest(f"{self.calibrated} {self.acquisition}")

    @property
    def unscaled_id(self) -> str:
        """The same for all that differ only in their scale."""
        return self._digest(f"True {_SCALE.sub('', self._own_acquisition)}")

    @property
    def scale(self) -> float | None:
        """What the source's samples were multiplied by, to six digits. None if uncalibrated."""
        found = _SCALE.search(self.acquisition)
        return (float(found[1]) if found else 1.0) if self.calibrated else None

    def at_scale(self, scale: float | None) -> Epoch:
        """The epoch that the same source would give with another scale."""
        own, stated = self._own_acquisition, f", scale {scale or 1.0:.6g}"
        acquisition = _SCALE.sub(stated, own, count=1) if _SCALE.search(own) else own + stated
        return replace(self, calibrated=scale is not None, acquisition=acquisition)

    def continuing(self, earlier: Epoch) -> Epoch:
        """This one under the id of an earlier one, whose scale it corrects."""
        own = self._own_acquisition
        is_first = earlier._beginning == f"{self.calibrated} {own}"
        return replace(self, acquisition=own if is_first else own + _CONTINUES + earlier._beginning)

    @property
    def _own_acquisition(self) -> str:
        return self.acquisition.partition(_CONTINUES)[0]

    @property
    def _beginning(self) -> str:
        """Whether it was calibrated at first, and its acquisition then."""
        return self.acquisition.partition(_CONTINUES)[2] or f"{self.calibrated} {self.acquisition}"

    def _digest(self, described: str) -> str:
        calibrated, _, acquisition = described.partition(" ")
        # Millimetres, so that rounding in a file's distance axis is no new layout.
        millimetres = np.round(self.layout.distances_m * 1000).astype("<i8")
        gauge_mm = round((self.layout.gauge_length_m or 0) * 1000)
        text = f"{self.rate_hz}|{calibrated}|{gauge_mm}|{acquisition}"
        return hashlib.sha256(millimetres.tobytes() + text.encode()).hexdigest()[:12]

    def samples(self, seconds: float) -> int:
        """The whole number of samples nearest to a duration."""
        return round(seconds * self.rate_hz)


@dataclass(frozen=True, kw_only=True, eq=False)
class Block(Waveforms):
    """A run of consecutive samples of every channel.

    Parameters
    ----------
    start_ns
        The time of the first sample, in UTC nanoseconds since 1970.
    rate_hz
        The exact sample rate, in hertz.
    layout
        Where the channels lie.
    calibrated
        Whether the scale is known, so that `data` is in 1/s.
    sequence
        The block's number in the adapter's stream.
    acquisition
        The interrogator's rate, quantity and scale, as the adapter notes them.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> layout = Layout.regular(8, spacing_m=4.0)
    >>> data = np.zeros((200, 8), np.float32)
    >>> block = Block(data=data, start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> block.end_ns, block.cut(50, 100).data.shape
    (2000000000, (50, 8))
    """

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

    def _in_brief(self) -> str:
        length = f"{len(self.data) / float(self.rate_hz):g} s at {float(self.rate_hz):g} Hz"
        notes = ["uncalibrated"] * (not self.calibrated)
        notes += [f"{self.clipped.sum()} clipped"] * bool(self.clipped.any())
        return ", ".join([f"{length} from {iso(self.start_ns)}", self.layout._in_brief(), *notes])


def spliced(blocks: Sequence[Block]) -> Block:
    """Blocks of one epoch as one, with NaN where none of them reaches."""
    first = min(blocks, key=lambda block: block.first_index)
    rows = max(block.end_index for block in blocks) - first.first_index
    data = np.full((rows, first.layout.channels), np.nan, np.float32)
    for block in blocks:
        data[block.first_index - first.first_index :][: len(block.data)] = block.data
    return replace(first, data=data, clipped=np.any([block.clipped for block in blocks], axis=0))


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Time for which there is no data."""

    start_ns: int
    end_ns: int
    reason: str
    sequence: int = 0
