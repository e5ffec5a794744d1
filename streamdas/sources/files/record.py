"""An array with its axes and labels, as every reader of files describes it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import MAX_TIME_NS, Acquisition, Piece, check_size
from streamdas.sources.files import units
from streamdas.times import NS_PER_S, duration_ns, exact_rate

_PIECE_SAMPLES = 16_000_000  # bounds memory, whatever the size of the file
_FLOAT64_GRAINS_NS = (256, 2**-22 * 1e9)  # of nanoseconds and of seconds, from 2006 to 2038


@dataclass(frozen=True, eq=False)
class Record:
    times_ns: NDArray[np.int64]
    distances_m: NDArray[np.float64]
    gauge_length_m: float | None
    quantity: Quantity | None
    scale: float | None
    read: Callable[[int, int], NDArray[Any]]
    """The `[time, channel]` samples between two rows."""
    step_s: float | None = None
    """The sample interval, if it is stated. Otherwise the times give it."""

    def pieces(self, settings: SourceSettings, from_ns: int | None = None) -> Iterator[Piece]:
        """The samples in order of distance, cut wherever the time axis jumps."""
        check_size(len(self.distances_m))
        rate_hz = exact_rate(self.step_s) if self.step_s else _measured_rate(self.times_ns)
        order = slice(None, None, -1 if self.distances_m[0] > self.distances_m[-1] else 1)
        layout = Layout(self.distances_m[order], self.gauge_length_m)
        about = Acquisition(layout, rate_hz, self.quantity, self.scale).with_settings(settings)
        rows = piece_rows(layout.channels)
        jumps = np.abs(np.diff(self.times_ns) * float(rate_hz) / NS_PER_S - 1) >= 0.5
        for first, end in pairwise([0, *(np.flatnonzero(jumps) + 1).tolist(), len(self.times_ns)]):
            for low in range(first, end, rows):
                high = min(low + rows, end)
                if from_ns is not None and self.times_ns[high - 1] < from_ns:
                    continue
                data = self.read(low, high)[:, order]
                if data.dtype.kind not in "iuf":
                    raise SourceError(f"its samples are of type {data.dtype}, not real numbers")
                start_ns = int(self.times_ns[first]) + duration_ns(low - first, rate_hz)
                yield Piece(data, start_ns, about)


def rows_of(data: NDArray[Any]) -> Callable[[int, int], NDArray[Any]]:
    """A `Record.read` for samples that are already in memory."""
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


def seconds_to_ns(seconds: NDArray[Any]) -> NDArray[np.int64]:
    """Without the loss of multiplying seconds since 1970 in floating point."""
    seconds = np.asarray(seconds, np.float64)
    if not (np.abs(seconds) < MAX_TIME_NS / NS_PER_S).all():
        raise SourceError("it has an impossible time")
    whole = np.floor(seconds)
    fraction_ns = np.rint((seconds - whole) * NS_PER_S).astype(np.int64)
    return np.asarray(whole.astype(np.int64) * NS_PER_S + fraction_ns)


def positive(value: Any) -> float | None:
    """An attribute as a number, if it is a usable one."""
    number = float(value) if isinstance(value, int | float | np.number) else np.nan
    return number if 0 < number < np.inf else None


def _measured_rate(times_ns: NDArray[np.int64]) -> Fraction:
    """From the regular steps alone, so that missing samples do not change it."""
    if len(times_ns) < 2:
        raise SourceError("it holds fewer than two samples in time")
    steps_ns = np.diff(times_ns)
    usual_ns = np.quantile(steps_ns, 0.5, method="lower")
    if usual_ns <= 0:
        raise SourceError("its times do not increase")
    is_regular = np.abs(steps_ns - usual_ns) < usual_ns / 2
    regular_ns = steps_ns[is_regular]
    # Rounded times are off at both ends of each regular stretch.
    error_ns = np.ptp(regular_ns) * (1 + np.count_nonzero(~is_regular)) / len(regular_ns)
    step_ns = float(regular_ns.mean())
    return _before_float64(step_ns) or exact_rate(step_ns / NS_PER_S, float(error_ns) / NS_PER_S)


def _before_float64(step_ns: float) -> Fraction | None:
    """The round rate behind a step that is the difference of two float64 times since 1970.

    DASCore builds a whole axis from one such step: 1,000 Hz comes out as 999,936 ns.
    """
    for grain_ns in _FLOAT64_GRAINS_NS:
        if abs(math.remainder(step_ns, grain_ns)) < 0.6:
            for digits in (2, 3):
                rate_hz = Fraction(f"{NS_PER_S / step_ns:.{digits}g}")
                if abs(NS_PER_S / rate_hz - step_ns) < grain_ns:
                    return rate_hz
    return None
