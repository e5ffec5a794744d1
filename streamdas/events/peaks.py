"""How hard, and when, an earthquake shook each channel."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lane_fft import WIDTH
from streamdas.dsp.simd.lanes import LANES, absolute, filled, greater, if_less, load, store
from streamdas.dsp.statistics import nan_quantile
from streamdas.dsp.threads import in_halves
from streamdas.events.filtering import BandPass, Windows
from streamdas.events.record import EventRecord
from streamdas.shown import Shown
from streamdas.unknown import Unknown

_NEIGHBOURHOOD_M = 1000.0
_LOCAL_RATIO = 3.0
_LASTING_RATIO = 2.0
_CLEAR_RISE = 4.0
_LOUD_SHARE = 0.7
_CROSSING_STEPS = 5  # of half a second: an arrival takes a moment to cross a neighbourhood


@dataclass(frozen=True, eq=False)
class Peaks(Shown):
    """When and how hard each channel shook, as `find_peaks` returns it.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> from streamdas.events import EventRecord
    >>> from streamdas_simulators import Earthquake, Scenario
    >>> cable = Scenario(channels=50, duration_s=35, earthquakes=[Earthquake(time_s=15, snr=50)])
    >>> layout = Layout(cable.distances_m)
    >>> block = Block(data=cable.record(), start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> record = EventRecord(block=block, onset_ns=15 * 10**9)
    >>> round(float(np.median(find_peaks(record).row)) / record.rate_hz)  # S, in seconds
    18
    """

    row: NDArray[np.int64]
    """Where in the record the band-passed strain rate is largest."""
    strain: NDArray[np.float32]
    """The largest band-passed strain. NaN if unknown; a lower bound if clipped or gapped."""
    unknown: NDArray[np.uint8]
    """`NO_DATA`, `CLIPPED`, or `DISTURBED` where a vehicle or a spike outdid the earthquake."""


def find_peaks(record: EventRecord, band_hz: tuple[float, float] = (2.0, 30.0)) -> Peaks:
    """Find when each channel shook hardest in an earthquake, and its peak strain.

    Parameters
    ----------
    record
        The earthquake's waveforms.
    band_hz
        The band in which peaks are measured, in hertz.

    Returns
    -------
    Peaks
        The peak strain is max |∫ strain rate dt| in that band, from the onset on.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> from streamdas.events import EventRecord
    >>> from streamdas_simulators import Earthquake, Scenario
    >>> cable = Scenario(channels=50, duration_s=35, earthquakes=[Earthquake(time_s=15, snr=50)])
    >>> layout = Layout(cable.distances_m)
    >>> block = Block(data=cable.record(), start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> record = EventRecord(block=block, onset_ns=15 * 10**9)
    >>> true_strain = cable.truth(cable.earthquakes[0]).peak_strain
    >>> round(float(np.median(find_peaks(record).strain / true_strain)), 1)
    1.0
    """
    block, step = record.block, max(1, round(record.rate_hz / 2))
    channels, first = block.layout.channels, min(record.onset_row, len(block.data) - 1)
    end = max(record.end_row, first + 1)
    rows, peak, envelopes = _sizes(record, band_hz, first, end, step)
    during, strain = block.data[first:end], peak[1]
    dead = ~(np.fmax.reduce(during) > np.fmin.reduce(during))
    envelopes[:, dead] = np.nan
    unknown = np.zeros(channels, np.uint8)
    for members in _neighbourhoods(block.layout.distances_m):
        for envelope, at in zip(envelopes[:, members], rows[:, members] // step, strict=True):
            unknown[members[_disturbed(envelope, at, first // step)]] = Unknown.DISTURBED
    strain[dead | ((unknown > 0) & ~block.clipped)] = np.nan
    unknown[block.clipped] = Unknown.CLIPPED
    unknown[dead] = Unknown.NO_DATA
    return Peaks(rows[0], strain, unknown)


def _sizes(
    record: EventRecord, band_hz: tuple[float, float], first: int, end: int, step: int
) -> tuple[NDArray[np.int64], NDArray[np.float32], NDArray[np.float32]]:
    """`[strain rate and strain, channel]`: the peak's row and size, and the size in each step.

    A vehicle's bumps stand out in strain rate, and its weight in strain.
    """
    data = record.block.data
    length = fft.next_fast_len(len(data) + 4 * step, real=True)
    starts = np.zeros(data.shape[1], np.int64)
    sizes = np.empty((2, data.shape[1], 2 + math.ceil(end / step)), np.float32)

    def measure(lows: range) -> None:
        windows = Windows(len(data), record.rate_hz, length)
        band_pass = BandPass(windows, band_hz, length)
        found = aligned_zeros(sizes.shape[2], 2, LANES)
        for low in lows:
            tile = slice(low, low + LANES)
            traces = band_pass(windows.spectra(data, low, starts[tile]))
            _follow(traces.values, traces.rows[:end], first, step, found)
            sizes[:, tile] = found.transpose(1, 2, 0)[:, : len(starts[tile])]
            sizes[1, tile, 1:] *= np.float32(band_pass.strain_unit)

    in_halves(measure, range(0, data.shape[1], LANES), data.shape[1])
    return sizes[..., 0].astype(np.int64), sizes[..., 1].copy(), sizes[..., 2:]


@jit
def _follow(
    traces: NDArray[np.float32],
    rows: NDArray[np.int64],
    first: int,
    step: int,
    out: NDArray[np.float32],
) -> None:
    """Into `out`: the row of the largest size from `first` on, that size, and then each step's."""
    for part in (0, LANES):
        where, peak = filled(first), filled(0)
        for start in range(0, len(rows), step):
            largest = filled(0)
            for at in range(start, min(start + step, len(rows))):
                size = absolute(load(traces, rows[at] * WIDTH + part))
                largest = greater(size, largest)
                if at >= first:
                    where, peak = if_less(peak, size, at, where), greater(size, peak)
            store(out, (2 + start // step) * WIDTH + part, largest)
        store(out, part, where)
        store(out, WIDTH + part, peak)


def _neighbourhoods(distances_m: NDArray[np.float64]) -> list[NDArray[np.intp]]:
    count = max(round(np.ptp(distances_m) / _NEIGHBOURHOOD_M), 1)
    return np.array_split(np.arange(len(distances_m)), min(count, len(distances_m)))


def _disturbed(
    envelope: NDArray[np.float32], at: NDArray[np.int64], onset: int
) -> NDArray[np.bool_]:
    """Those of a neighbourhood's channels whose peak, at step `at`, is not the earthquake's.

    Site and coupling scale a channel's envelope but keep its shape. So the peak must fit the
    shape that all share, at the channel's own usual gain. A gain can also be high because of
    a disturbance that lasts, but then the channel was already loud before the onset.
    """
    wide = ndimage.maximum_filter1d(np.nan_to_num(envelope), _CROSSING_STEPS, axis=1)
    wide[np.isnan(envelope)] = np.nan
    shared = nan_quantile(wide.T, 0.4)
    if not (shared > 0).any():
        return np.zeros(len(envelope), bool)
    loud = (shared >= _LOUD_SHARE * shared[onset:].max()) & (shared > 0)
    gain = nan_quantile(wide[:, loud] / shared[loud], 0.5)
    peak = envelope[np.arange(len(envelope)), at]
    before = envelope[:, : max(onset - 1, 0)].max(axis=1, initial=0)
    loud_before = before > np.maximum(_LOCAL_RATIO * nan_quantile(before, 0.4), peak / _CLEAR_RISE)
    lasting = loud_before & (peak > _LASTING_RATIO * nan_quantile(peak, 0.4))
    return np.asarray((peak > _LOCAL_RATIO * gain * shared[at]) | lasting)
