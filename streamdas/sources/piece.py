"""Raw samples as a source hands them to the adapter."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.times import duration_ns

MAX_CHANNELS = 100_000
MAX_RATE_HZ = 100_000
MAX_MESSAGE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Acquisition:
    """What the samples mean."""

    layout: Layout
    rate_hz: Fraction
    quantity: Quantity | None
    """None if the source does not say; it is then taken as strain rate."""
    scale: float | None
    """From one unit of the samples to SI; None if unknown."""

    def __post_init__(self) -> None:
        if self.layout.channels > MAX_CHANNELS:
            raise SourceError(f"{self.layout.channels} channels; the limit is {MAX_CHANNELS}")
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
        notes = []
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

    @property
    def end_ns(self) -> int:
        return self.start_ns + duration_ns(len(self.data), self.acquisition.rate_hz)
