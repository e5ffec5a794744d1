"""The velocity change in moving windows through an earthquake: its drop, and its recovery."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.events.peaks import Peaks
from streamdas.events.record import EventRecord
from streamdas.soil.library import Library
from streamdas.soil.matching.pooling import Doubles
from streamdas.soil.softening import measure_each
from streamdas.soil.spectra import FRAME_S
from streamdas.soil.summary import Summary, summarise_windows

_MOST_WINDOWS = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class MovingWindows:
    """`[window, place]` values, NaN wherever `unknown` gives a reason."""

    time_s: Doubles
    """The middle of each window, after the onset."""
    distance_m: Doubles
    dvv_percent: Doubles
    dvv_std_percent: Doubles
    unknown: NDArray[np.uint8]


def measure_windows(
    record: EventRecord, library: Library, peaks: Peaks | None = None, window_s: float = 4.0
) -> MovingWindows:
    time_s, spans_s = moving_windows(record, window_s)
    return follow(time_s, summarise_windows(record, peaks, spans_s), library)


def moving_windows(
    record: EventRecord, window_s: float = 4.0
) -> tuple[Doubles, list[tuple[float, float]]]:
    """Middles and spans. They overlap by half, and grow if a record would need more than 30."""
    if not window_s >= 1:
        raise ValueError(f"a window must last at least 1 s, not {window_s}")
    span_s = (record.end_row - record.onset_row) / record.rate_hz - FRAME_S / 2
    step_s = max(window_s / 2, span_s / _MOST_WINDOWS)
    time_s = step_s * np.arange(1, max(round(span_s / step_s), 2), dtype=np.float64)
    return time_s, [(at - step_s, at + step_s) for at in time_s]


def follow(time_s: Doubles, summaries: list[Summary], library: Library) -> MovingWindows:
    results = measure_each(summaries, library)
    return MovingWindows(
        time_s=time_s,
        distance_m=library.distance_m,
        dvv_percent=np.array([result.dvv_percent for result in results]),
        dvv_std_percent=np.array([result.dvv_std_percent for result in results]),
        unknown=np.array([result.unknown for result in results]),
    )
