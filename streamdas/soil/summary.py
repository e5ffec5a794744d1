"""All that the softening measure needs of one earthquake, so that its waveforms can go.

`summarise(record)` gives a `Summary`; `streamdas.arrays` turns it into plain arrays
and back. It depends on no setting. A place is `PLACE_M` of cable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import PLACE_M
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.peaks import Peaks, find_peaks
from streamdas.events.record import EventRecord
from streamdas.soil.spectra import (
    FRAME_S,
    FREQUENCY_HZ,
    Floats,
    Frames,
    equalise,
    frame_power,
    pool_channels,
)
from streamdas.unknown import Unknown

__all__ = ["Summary", "summarise"]

_NEIGHBOURHOOD_PLACES = 40
_BEFORE_PEAK_S, _AFTER_PEAK_S = 8.0, 12.0
_WHOLE_AFTER_PEAK_S = 5.0  # A later gap only shortens the window.
_MIN_SECONDS_HZ = 15.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    """Arrays have a row for each place."""

    onset_ns: int
    calibrated: bool
    distance_m: NDArray[np.float64]
    log_amplitude: NDArray[np.float16]
    """At `FREQUENCY_HZ`, but for a constant."""
    seconds: NDArray[np.float16]
    """How much clean signal lies behind each of those values."""
    peak: Floats
    """The median channel's peak strain, or the same in the data's own unit if uncalibrated."""
    unknown: NDArray[np.uint8]


def summarise(record: EventRecord, peaks: Peaks | None = None) -> Summary:
    """`peaks` saves finding them again."""
    return summarise_windows(record, peaks, [None])[0]


def summarise_windows(
    record: EventRecord, peaks: Peaks | None, windows_s: Sequence[tuple[float, float] | None]
) -> list[Summary]:
    """A summary for each span of time after the onset; None is the one around the peak."""
    peaks = peaks or find_peaks(record)
    layout = record.block.layout
    edges = layout.groups(PLACE_M)
    places = len(edges) - 1
    log_amplitude, seconds = np.zeros((2, len(windows_s), places, len(FREQUENCY_HZ)), np.float16)
    unknown = np.empty((len(windows_s), places), np.uint8)
    for part in _neighbourhoods(places):
        local = _Neighbourhood(record, peaks, edges[part.start : part.stop + 1])
        for index, window_s in enumerate(windows_s):
            spectrum, behind, unknown[index, part] = local.spectra(window_s)
            log_amplitude[index, part], seconds[index, part] = spectrum, behind
    peak = _place_medians(peaks.strain, edges)
    return [
        Summary(
            onset_ns=record.onset_ns,
            calibrated=record.block.calibrated,
            distance_m=layout.centres_m(edges),
            log_amplitude=log_amplitude[index],
            seconds=seconds[index],
            peak=peak,
            unknown=unknown[index],
        )
        for index in range(len(windows_s))
    ]


class _Neighbourhood:
    """About a kilometre of cable, over which an earthquake has one envelope."""

    def __init__(self, record: EventRecord, peaks: Peaks, edges: NDArray[np.int64]) -> None:
        channels, self._starts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
        data, rate_hz = record.block.data[: record.end_row, channels], record.rate_hz
        unknown = peaks.unknown[channels].copy()
        rows = peaks.row[channels][unknown == Unknown.NO]
        peak_row = int(np.median(rows)) if len(rows) else record.onset_row
        whole = data[record.onset_row : peak_row + round(_WHOLE_AFTER_PEAK_S * rate_hz)]
        unknown[np.isnan(whole).any(axis=0) & (unknown == Unknown.NO)] = Unknown.GAP
        self._unknown = self._place_reasons(unknown)

        power, middle = frame_power(data, rate_hz)
        self._time_s = (middle - record.onset_row) / rate_hz
        self._peak_s = (peak_row - record.onset_row) / rate_hz
        before = self._time_s <= -FRAME_S / 2
        pooled = pool_channels(power, before, unknown == Unknown.NO, self._starts)
        self._frames: Frames = equalise(pooled, before, self._time_s > 0)

    def spectra(
        self, window_s: tuple[float, float] | None
    ) -> tuple[Floats, Floats, NDArray[np.uint8]]:
        start_s, end_s = window_s or (self._peak_s - _BEFORE_PEAK_S, self._peak_s + _AFTER_PEAK_S)
        spectrum, seconds = self._frames.spectrum(
            (self._time_s >= start_s) & (self._time_s < end_s)
        )
        unknown = self._unknown.copy()
        faint = seconds.sum(axis=1) / FRAME_S < _MIN_SECONDS_HZ
        unknown[faint & (unknown == Unknown.NO)] = Unknown.LOW_SNR
        seconds[unknown != Unknown.NO] = 0
        return spectrum, seconds, unknown

    def _place_reasons(self, unknown: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A place needs more good channels than spoilt ones, else it has their main reason."""
        counts = np.add.reduceat(np.eye(len(Unknown), dtype=int)[unknown], self._starts)
        spoilt = counts[:, Unknown.CLIPPED :]
        reasons = np.where(spoilt.any(axis=1), Unknown.CLIPPED + spoilt.argmax(1), Unknown.NO_DATA)
        return np.where(counts[:, Unknown.NO] > spoilt.sum(1), Unknown.NO, reasons).astype(np.uint8)


def _neighbourhoods(places: int) -> Iterator[slice]:
    count = max(round(places / _NEIGHBOURHOOD_PLACES), 1)
    for first, end in pairwise(np.linspace(0, places, count + 1).round().astype(int)):
        yield slice(first, end)


def _place_medians(values: Floats, edges: NDArray[np.int64]) -> Floats:
    channel = edges[:-1, None] + np.arange(np.diff(edges).max())
    inside = channel < edges[1:, None]
    return nan_quantile(np.where(inside, values[channel * inside], np.nan), 0.5)
