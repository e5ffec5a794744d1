"""An array with its axes and labels, as every reader of files describes it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Acquisition, Piece, check_size
from streamdas.sources.files import units
from streamdas.sources.files.clock import Clock, RowSpan
from streamdas.sources.files.unwrapping import unwrap

_PIECE_SAMPLES = 16_000_000  # bounds memory, whatever the size of the file
_UNWRAPPED_S = 2  # the least that is unwrapped at once, so that its mean is near zero

Read = Callable[[int, int], NDArray[Any]]
"""Gives the `[time, channel]` samples between two rows."""


@dataclass(frozen=True, eq=False)
class Record:
    """No sample is read until `pieces` asks for it."""

    clock: Clock
    distances_m: NDArray[np.float64]
    gauge_length_m: float | None
    quantity: Quantity | None
    scale: float | None
    read: Read
    notes: tuple[str, ...] = ()
    """What the user should hear. The same words for every file, since each is said once."""
    name: str = ""
    """Its place in a file that can hold several."""
    channel_codes: str = ""
    """What the channels are called, in a format that names them."""
    wrap_range: float | None = None
    """The whole range over which the samples wrap, if the file states it."""

    def pieces(self, settings: SourceSettings, from_ns: int | None = None) -> Iterator[Piece]:
        """The samples in order of distance, cut wherever the time axis jumps."""
        check_size(len(self.distances_m))
        order = _along_cable(self.distances_m)
        layout = Layout(self.distances_m[order], self.gauge_length_m)
        notes = self.clock.notes + self.notes
        about = Acquisition(layout, self.clock.rate_hz, self.quantity, self.scale, assumed=notes)
        about, rows = about.with_settings(settings), piece_rows(layout.channels)
        for stretch in self.clock.stretches:
            for low in range(stretch.first, stretch.end, rows):
                high = min(low + rows, stretch.end)
                if from_ns is not None and self.clock.time_ns(stretch, high - 1) < from_ns:
                    continue
                for row, data, wrapped in self._rows(stretch, low, high):
                    if data.dtype.kind not in "iuf":
                        raise SourceError(f"its samples are of type {data.dtype}, not real numbers")
                    data = data[:, order].astype(data.dtype.newbyteorder("="), copy=False)
                    clipped = None if wrapped is None else wrapped[order]
                    yield Piece(data, self.clock.time_ns(stretch, row), about, clipped)

    def _rows(
        self, stretch: RowSpan, low: int, high: int
    ) -> Iterator[tuple[int, NDArray[Any], NDArray[np.bool_] | None]]:
        """A first row, the samples from it on, and the channels that stay wrapped in them."""
        if not self.wrap_range:
            yield low, self.read(low, high), None
            return
        second = max(1, round(self.clock.rate_hz))
        first = max(stretch.first, min(low, high - _UNWRAPPED_S * second))
        end = min(stretch.end, max(high, first + _UNWRAPPED_S * second))
        data, wrapped = unwrap(self.read(first, end), self.wrap_range)
        if wrapped is None:
            yield low, data[low - first : high - first], None
            return
        for row in range(low, high, second):
            rows = slice(row - first, min(row + second, high) - first)
            yield row, data[rows], np.asarray(wrapped[rows].any(axis=0))


def rows_of(data: NDArray[Any]) -> Read:
    """For samples that are already in memory, or mapped into it."""
    return lambda first, end: data[first:end]


def piece_rows(channels: int) -> int:
    """How many samples in time are read at once."""
    return max(1, _PIECE_SAMPLES // channels)


def cable_axis(dims: tuple[str, ...]) -> str:
    """The name of the axis that is not time."""
    if sorted(dims) not in (["distance", "time"], ["channel", "time"]):
        raise SourceError(f"its axes are {', '.join(dims)}; time and distance are needed")
    return min(dims)


def axis_metres(
    axis: str, values: NDArray[Any], unit: str, settings: SourceSettings
) -> NDArray[np.float64]:
    """Distances from an axis of distances or of channel numbers."""
    if axis == "distance":
        return values.astype(np.float64) * units.metres_per(unit)
    if settings.channel_spacing_m is None and len(values) > 1:
        raise SourceError("it gives no distances for its channels: set source.channel_spacing_m")
    return values.astype(np.float64) * (settings.channel_spacing_m or 0.0)


def evenly(start_m: float, spacing_m: float, channels: int) -> NDArray[np.float64]:
    """Distances from a header's start and spacing."""
    check_size(channels)
    return start_m + spacing_m * np.arange(channels, dtype=np.float64)


def end_notes(distances_m: NDArray[np.float64], stated_m: float | None) -> tuple[str, ...]:
    """A warning if the last channel is not where the header says that the record ends."""
    if stated_m is None or len(distances_m) < 2:
        return ()
    if abs(distances_m[-1] - stated_m) <= 2 * abs(distances_m[1] - distances_m[0]):
        return ()
    return (
        "the channels do not end at the distance that the file states: if it was cropped or "
        "thinned, its distances may be wrong",
    )


def positive(value: Any) -> float | None:
    """An attribute as a number, if it is a usable one."""
    number = float(value) if isinstance(value, int | float | np.number) else np.nan
    return number if 0 < number < np.inf else None


def _along_cable(distances_m: NDArray[np.float64]) -> slice | NDArray[np.intp]:
    if not np.isfinite(distances_m).all():
        raise SourceError("some of its channels have no distance")
    steps_m = np.diff(distances_m)
    if (steps_m > 0).all() or (steps_m < 0).all():
        return slice(None, None, -1 if distances_m[0] > distances_m[-1] else 1)
    order = np.argsort(distances_m)
    if len(twice := np.flatnonzero(np.diff(distances_m[order]) == 0)):
        raise SourceError(
            f"two of its channels are at one distance, {distances_m[order][twice[0]]:g} m"
        )
    return order
