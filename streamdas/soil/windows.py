"""The velocity change in moving windows through an earthquake: its drop, and its recovery."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.events.peaks import Peaks
from streamdas.events.record import EventRecord
from streamdas.soil.library import Library
from streamdas.soil.matching.comparison import Comparison
from streamdas.soil.matching.pooling import Doubles, Pools
from streamdas.soil.matching.reading import read
from streamdas.soil.matching.shifts import DAMPINGS, SHIFTS
from streamdas.soil.softening import Measured, measure_in_full
from streamdas.soil.spectra import FRAME_S
from streamdas.soil.summary import WindowSpectra, summarise_windows
from streamdas.unknown import Unknown

_MOST_WINDOWS = 30
_MOST_STD, _LEAST_EVIDENCE = 0.08, 1.0
_TILE_PLACES = 256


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
    summary, spectra = summarise_windows(record, peaks, spans_s)
    return follow(time_s, spectra, measure_in_full(summary, library))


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


def follow(time_s: Doubles, spectra: WindowSpectra, measured: Measured) -> MovingWindows:
    """Each window on its own, against the ground before as the whole earthquake's fit has it."""
    softening = measured.softening
    shift, std = np.full((2, len(softening.distance_m), len(time_s)), np.nan)
    faint = np.ones(shift.shape, bool)
    for measurement, part, used in measured.parts():
        places, template = part.places, measurement.reference.templates[part.frame]
        seconds = spectra.seconds[places, part.frame]
        compared = Comparison(
            template,
            places,
            measurement.centre[places],
            spectra.log_amplitude[places, part.frame],
            seconds,
        )
        faint[places[used]] = ~seconds[used].any(axis=2)
        likelihood = compared.likelihood(Pools(part.fit.first, part.fit.end), part.fit.noise)
        tables = likelihood[..., : len(DAMPINGS) * len(SHIFTS)]
        for first in range(0, len(places), _TILE_PLACES):
            tile = first + np.flatnonzero(used[first : first + _TILE_PLACES])
            reading = read(tables[tile].reshape(len(tile), len(time_s), len(DAMPINGS), len(SHIFTS)))
            moved, std[places[tile]] = reading.where(_MOST_STD, _LEAST_EVIDENCE)
            shift[places[tile]] = moved - part.fit.before[tile, None]
    unknown = np.select([faint, np.isnan(shift)], [Unknown.LOW_SNR, Unknown.OUT_OF_RANGE]).T
    unknown = np.where(softening.unknown != Unknown.NO, softening.unknown, unknown).astype(np.uint8)
    shift = np.where(unknown == Unknown.NO, shift.T, np.nan)
    return MovingWindows(
        time_s=time_s,
        distance_m=softening.distance_m,
        dvv_percent=100 * np.expm1(shift),
        dvv_std_percent=100 * np.exp(shift) * std.T,
        unknown=unknown,
    )
