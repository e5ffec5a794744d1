"""Phase autocorrelations of an earthquake in octave bands (Viens et al. 2022, section 2.2).

Taking the sign of a signal makes harmonics, which would alias at the working rate. So each band
f1 to 2 f1 is first interpolated to `SAMPLES_PER_CYCLE * f1` samples a second.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.config import DvvSettings
from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lane_fft import WIDTH
from streamdas.dsp.simd.lanes import LANES
from streamdas.dsp.spectra import butterworth_gain
from streamdas.dsp.threads import in_halves
from streamdas.events.dvv.phase_acf import PhaseAcf
from streamdas.events.filtering import BandPass, Points, Windows
from streamdas.events.peaks import Peaks, find_peaks
from streamdas.events.record import EventRecord
from streamdas.shown import Shown
from streamdas.unknown import Unknown

SAMPLES_PER_CYCLE = 16
LAGS = 2 * SAMPLES_PER_CYCLE + 1
_FLAT_SHARE = 0.4  # of the rate: above it the anti-alias filter has shaped the spectrum
_MARGIN_S = 2.5  # beside the window, for the filters to settle
_MAX_SLIDE_S = 3.0  # how far a window may move to fit inside its record
_NOISE_S = 8.0


@dataclass(frozen=True, eq=False)
class Acfs(Shown):
    """An earthquake's autocorrelations, for each band and channel.

    Attributes
    ----------
    band_lows_hz
        The low end of each octave band, in hertz.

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
    >>> acfs = autocorrelate(record)
    >>> float(acfs.band_lows_hz[5]), round(float(acfs.values[5, 0, 0]), 3)
    (8.0, 1.0)
    """

    band_lows_hz: NDArray[np.float64]
    values: NDArray[np.float32]
    """`[band, channel, lag]`, 1 at lag zero. NaN where there is none."""
    peak_strain: NDArray[np.float32]
    """`[band, channel]`: the largest band-passed strain in the window."""
    unknown: NDArray[np.uint8]
    """`[band, channel]`: why dv/v cannot be measured, or 0."""

    @property
    def lags_s(self) -> NDArray[np.float64]:
        """`[band, lag]`"""
        return np.arange(LAGS) / (SAMPLES_PER_CYCLE * self.band_lows_hz[:, None])


def carried_bands_hz(rate_hz: float, settings: DvvSettings) -> NDArray[np.float64]:
    """The low ends of the bands that fit under the rate."""
    lows_hz = np.unique(settings.band_lows_hz)
    return lows_hz[2 * lows_hz <= _FLAT_SHARE * rate_hz * (1 + 1e-4)]


def autocorrelate(
    record: EventRecord, settings: DvvSettings | None = None, peaks: Peaks | None = None
) -> Acfs:
    """The ACFs of the window around each channel's own peak.

    Parameters
    ----------
    record
        The earthquake's waveforms.
    settings
        The octave bands in hertz, and the window in seconds.
    peaks
        The result of `find_peaks`, if it is at hand already.

    Returns
    -------
    Acfs
        The phase autocorrelation of the sign of each band, as in Viens et al. (2022).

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
    >>> autocorrelate(record).values.shape[:2]  # bands and channels
    (18, 50)
    """
    settings = settings or DvvSettings()
    peaks = peaks or find_peaks(record, settings.peak_band_hz)
    lows_hz, channels = carried_bands_hz(record.rate_hz, settings), len(peaks.row)
    values = np.empty((len(lows_hz), channels, LAGS), np.float32)
    strain, power = np.empty((2, len(lows_hz), channels))
    unknown = peaks.unknown.copy()

    def measure(firsts: range) -> None:
        tiles = _Tiles(record, peaks.row, lows_hz, settings)
        for first in firsts:
            tile = slice(first, first + LANES)
            has_gap = tiles.measure(tile, values[:, tile], strain[:, tile], power[:, tile])
            unknown[tile][has_gap & (unknown[tile] != Unknown.NO_DATA)] = Unknown.GAP

    in_halves(measure, range(0, channels, LANES), channels)
    unknown[peaks.unknown == Unknown.CLIPPED] = Unknown.CLIPPED
    values[:, unknown > 0] = strain[:, unknown > 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        snr = np.sqrt(power / _noise_power(record, lows_hz))
    weak = np.where(snr < settings.min_snr, Unknown.LOW_SNR, Unknown.NO)
    reasons = np.where(unknown > 0, unknown, weak).astype(np.uint8)
    return Acfs(lows_hz, values, strain.astype(np.float32), reasons)


class _Tiles:
    """Measures a record's windows, sixteen channels at a time."""

    def __init__(
        self,
        record: EventRecord,
        peak_rows: NDArray[np.int64],
        lows_hz: NDArray[np.float64],
        settings: DvvSettings,
    ) -> None:
        rate_hz, self._data = record.rate_hz, record.block.data
        window = round((settings.before_peak_s + settings.after_peak_s) * rate_hz)
        margin, slide = round(_MARGIN_S * rate_hz), round(_MAX_SLIDE_S * rate_hz)
        wanted = peak_rows - round(settings.before_peak_s * rate_hz)
        inside = np.clip(wanted, 0, max(len(self._data) - window, 0))
        starts = np.clip(inside, wanted - slide, wanted + slide)
        self._starts, self._peak_s = starts - margin, (peak_rows - starts) / rate_hz
        self._windows, self._margin = Windows(window + 2 * margin, rate_hz), margin

        length_s, margin_s = self._windows.length / rate_hz, margin / rate_hz
        longest = round(length_s * SAMPLES_PER_CYCLE * lows_hz.max(initial=1))
        traces, signs = aligned_zeros(2, PhaseAcf.room(longest, LAGS), WIDTH)
        self._bands = []
        for low_hz in lows_hz:
            rate_hz = SAMPLES_PER_CYCLE * low_hz
            length, margin = round(length_s * rate_hz), round(margin_s * rate_hz)
            band_pass = BandPass(self._windows, (low_hz, 2 * low_hz), length, traces)
            phase_acf = PhaseAcf(length - 2 * margin, traces, signs)
            self._bands.append((rate_hz, slice(margin, -margin), band_pass, phase_acf))
        self._acf, self._peak = aligned_zeros(LAGS, LANES), aligned_zeros(LANES)

    def measure(
        self,
        tile: slice,
        acfs: NDArray[np.float32],
        strain: NDArray[np.float64],
        power: NDArray[np.float64],
    ) -> NDArray[np.bool_]:
        """Fill in each band's ACFs, peak strains and power at the peak. Says where a gap is."""
        spectra = self._windows.spectra(self._data, tile.start, self._starts[tile])
        peak_s = self._peak_s[tile]
        lanes = slice(len(peak_s))
        for band, (rate_hz, inside, band_pass, phase_acf) in enumerate(self._bands):
            whole = band_pass(spectra)
            traces = Points(whole.values, whole.rows[inside])
            _power_near(traces.values, traces.rows, peak_s, rate_hz, power[band])
            phase_acf(traces, self._acf, self._peak)
            acfs[band] = self._acf[:, lanes].T
            strain[band] = self._peak[lanes] * band_pass.strain_unit
        return np.isnan(self._windows.samples[self._margin : -self._margin].max(axis=0)[lanes])


def _noise_power(record: EventRecord, lows_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """`[band, channel]`, before the event. It is NaN with under a second of noise to go by."""
    rate_hz, data = record.rate_hz, record.block.data
    end = max(record.onset_row - round(0.5 * rate_hz), 0)
    rows = min(round(_NOISE_S * rate_hz), end)
    power = np.full((len(lows_hz), data.shape[1]), np.nan)
    if rows < rate_hz or not len(lows_hz):
        return power
    windows, starts = Windows(rows, rate_hz), np.full(data.shape[1], end - rows)
    gains = np.array([butterworth_gain(windows.frequency_hz, (f, 2 * f)) for f in lows_hz], float)
    for first in range(0, data.shape[1], LANES):
        tile = slice(first, first + LANES)
        spectra = windows.spectra(data, first, starts[tile])
        parts = gains**2 @ spectra.values[spectra.rows[: gains.shape[1]]].astype(float) ** 2
        power[:, tile] = (parts[:, :LANES] + parts[:, LANES:])[:, : len(starts[tile])]
    held = rows - np.isnan(data[end - rows : end]).sum(axis=0)
    return 2 * power / (np.where(held < rate_hz, np.nan, held) * rows)


@jit
def _power_near(
    traces: NDArray[np.float32],
    rows: NDArray[np.int64],
    time_s: NDArray[np.float64],
    rate_hz: float,
    out: NDArray[np.float64],
) -> None:
    """The mean square of every other sample within 1 s of each lane's own time."""
    count = math.ceil(rate_hz)
    for lane in range(len(time_s)):
        first, total = math.floor(int(time_s[lane] * rate_hz) - rate_hz), 0.0
        for at in range(first, first + 2 * count, 2):
            total += np.float64(traces[rows[min(max(at, 0), len(rows) - 1)], lane]) ** 2
        out[lane] = total / count
