"""Raw samples as a source hands them to the adapter."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.times import duration_ns

MAX_CHANNELS = 100_000
MAX_RATE_HZ = 100_000
MAX_MESSAGE_BYTES = 256 * 2**20
MAX_TIME_NS = 2**62  # the year 2116


def check_size(channels: int, message_bytes: int = 0) -> None:
    """Refuse what a header announces, before anything is allocated for it."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise SourceError(f"{channels} channels; 1 to {MAX_CHANNELS} are read")
    if message_bytes > MAX_MESSAGE_BYTES:
        raise SourceError(f"{message_bytes} bytes in a message; the limit is 256 MiB")


@dataclass(frozen=True)
class Acquisition:
    """What the samples mean."""

    layout: Layout
    rate_hz: Fraction
    quantity: Quantity | None
    """None if the source does not say; it is then taken as strain rate."""
    scale: float | None
    """From one unit of the samples to SI; None if unknown."""
    upstream: str = ""
    """Another adapter's word for its acquisition, so that its epochs are ours too."""
    assumed: tuple[str, ...] = ()
    """What the source did not say and no setting gave."""

    def __post_init__(self) -> None:
        check_size(self.layout.channels)
        if not 1 <= self.rate_hz <= MAX_RATE_HZ:
            raise SourceError(f"a rate of {float(self.rate_hz):g} Hz; 1 to {MAX_RATE_HZ} are read")

    def with_settings(self, settings: SourceSettings) -> "Acquisition":
        """The user's word overrides the source's."""
        quantity = settings.quantity or self.quantity
        # A scale stated for one quantity says nothing about another.
        own_scale = self.scale if self.quantity in (None, quantity) else None
        gauge_length_m = settings.gauge_length_m or self.layout.gauge_length_m
        return replace(
            self,
            layout=Layout(self.layout.distances_m, gauge_length_m),
            quantity=quantity,
            scale=settings.scale or own_scale,
        )

    def caveats(self) -> list[str]:
        """What had to be assumed, for the user to hear once."""
        notes = list(self.assumed)
        if self.quantity is None:
            notes.append("the source does not say what it measures: taken as strain rate")
            notes[-1] += " (setting source.quantity)"
        if self.scale is None:
            notes.append("the scale is unknown: strains are uncalibrated (setting source.scale)")
        return notes


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive `[time, channel]` samples in the source's own type and units."""

    data: NDArray[Any]
    start_ns: int
    acquisition: Acquisition
    clipped: NDArray[np.bool_] | None = None
    """Per channel, if the source knows: whether it clipped."""
    gap_reason: str | None = None
    """Why data is missing before this piece, if the source knows."""

    def __post_init__(self) -> None:
        if not -MAX_TIME_NS < self.start_ns < MAX_TIME_NS:
            raise SourceError("samples with an impossible time, over 146 years from 1970")

    @property
    def end_ns(self) -> int:
        return self.start_ns + duration_ns(len(self.data), self.acquisition.rate_hz)

    def rows(self, first: int, end: int) -> "Piece":
        """The part between two rows."""
        if (first, end) == (0, len(self.data)):
            return self
        start_ns = self.start_ns + duration_ns(first, self.acquisition.rate_hz)
        return replace(self, data=self.data[first:end], start_ns=start_ns)
