"""Phase autocorrelations of an earthquake in octave bands (Viens et al. 2022, section 2.2).

Taking the sign of a signal makes harmonics, which would alias at the working rate. So each band
f1 to 2 f1 is first interpolated to `SAMPLES_PER_CYCLE * f1` samples a second.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.config import DvvSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.spectra import butterworth_gain, integration_gain
from streamdas.events.peaks import Peaks, Unknown, filled, find_peaks
from streamdas.events.record import EventRecord

SAMPLES_PER_CYCLE = 16
LAGS = 2 * SAMPLES_PER_CYCLE + 1
_FLAT_SHARE = 0.4  # of the rate: above it the anti-alias filter has shaped the spectrum
_MARGIN_S = 2.5  # beside the window, for the filters to settle
_MAX_SLIDE_S = 3.0  # how far a window may move to fit inside its record
_TAPER_SHARE = 0.05
_NOISE_S = 8.0
_TILE_CHANNELS = 64


@dataclass(frozen=True, eq=False)
class Acfs:
    """An earthquake's autocorrelations, for each band and channel."""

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
    """The ACFs of the window around each channel's own peak."""
    settings = settings or DvvSettings()
    peaks = peaks or find_peaks(record, settings.peak_band_hz)
    lows_hz, channels = carried_bands_hz(record.rate_hz, settings), len(peaks.row)
    values = np.empty((len(lows_hz), channels, LAGS), np.float32)
    strain, snr = np.empty((2, len(lows_hz), channels), np.float32)
    unknown = peaks.unknown.copy()
    for first in range(0, channels, _TILE_CHANNELS):
        tile = slice(first, first + _TILE_CHANNELS)
        windows = _Windows(record, tile, peaks.row[tile], settings)
        unknown[tile][windows.has_gap & (unknown[tile] != Unknown.NO_DATA)] = Unknown.GAP
        for band, low_hz in enumerate(lows_hz):
            values[band, tile], strain[band, tile], snr[band, tile] = windows.measure(low_hz)
    unknown[peaks.unknown == Unknown.CLIPPED] = Unknown.CLIPPED
    values[:, unknown > 0] = strain[:, unknown > 0] = np.nan
    weak = np.where(snr < settings.min_snr, Unknown.LOW_SNR, Unknown.NO)
    return Acfs(lows_hz, values, strain, np.where(unknown > 0, unknown, weak).astype(np.uint8))


class _Windows:
    """The spectra of some channels' windows, and of their noise before the event."""

    def __init__(
        self, record: EventRecord, tile: slice, peak_rows: NDArray[np.int64], settings: DvvSettings
    ) -> None:
        rate_hz, traces = record.rate_hz, record.block.data[:, tile].T
        window = round((settings.before_peak_s + settings.after_peak_s) * rate_hz)
        margin, slide = round(_MARGIN_S * rate_hz), round(_MAX_SLIDE_S * rate_hz)
        wanted = peak_rows - round(settings.before_peak_s * rate_hz)
        inside = np.clip(wanted, 0, max(traces.shape[1] - window, 0))
        starts = np.clip(inside, wanted - slide, wanted + slide)
        rows = starts[:, None] + np.arange(-margin, window + margin)
        segments = np.take_along_axis(traces, np.clip(rows, 0, traces.shape[1] - 1), axis=1)
        segments[(rows < 0) | (rows >= traces.shape[1])] = np.nan
        self.has_gap = np.isnan(segments[:, margin:-margin]).any(axis=1)

        self._length_s, self._margin_s = rows.shape[1] / rate_hz, margin / rate_hz
        self._peak_s = (peak_rows - starts) / rate_hz
        self._frequency_hz = fft.rfftfreq(rows.shape[1], 1 / rate_hz)
        self._spectra = fft.rfft(filled(segments, rate_hz), norm="forward")
        self._noise_hz, self._noise_power = _noise_spectrum(traces, record)

    def measure(self, low_hz: float) -> tuple[NDArray[np.float32], ...]:
        """One band's ACFs, peak strains, and signal-to-noise ratios within 1 s of the peak."""
        band_hz, rate_hz = (low_hz, 2 * low_hz), SAMPLES_PER_CYCLE * low_hz
        length, margin = round(self._length_s * rate_hz), round(self._margin_s * rate_hz)
        spectra = self._spectra * butterworth_gain(self._frequency_hz, band_hz)
        traces = fft.irfft(spectra, length, norm="forward")[:, margin:-margin]
        spectra *= integration_gain(self._frequency_hz)
        strain = fft.irfft(spectra, length, norm="forward")[:, margin:-margin]

        near = (self._peak_s * rate_hz).astype(int)[:, None] + np.arange(-rate_hz, rate_hz, 2)
        near = np.clip(near.astype(int), 0, traces.shape[1] - 1)
        power = np.mean(np.take_along_axis(traces, near, axis=1).astype(float) ** 2, axis=1)
        noise = self._noise_power @ butterworth_gain(self._noise_hz, band_hz) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            snr = np.sqrt(power / noise).astype(np.float32)
        return _phase_acf(traces), np.maximum(strain.max(axis=1), -strain.min(axis=1)), snr


def _noise_spectrum(
    traces: NDArray[np.float32], record: EventRecord
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies, and the power at each. It is NaN with under a second of noise to go by."""
    end = max(record.onset_row - round(0.5 * record.rate_hz), 0)
    noise = traces[:, max(end - round(_NOISE_S * record.rate_hz), 0) : end]
    if noise.shape[1] < record.rate_hz:
        return np.ones(1), np.full((len(traces), 1), np.nan)
    held = (~np.isnan(noise)).sum(axis=1, keepdims=True).astype(float)
    held[held < record.rate_hz] = np.nan
    power = np.abs(fft.rfft(filled(noise, record.rate_hz))).astype(float) ** 2
    return fft.rfftfreq(noise.shape[1], 1 / record.rate_hz), 2 * power / (held * noise.shape[1])


def _phase_acf(traces: NDArray[np.float32]) -> NDArray[np.float32]:
    length = traces.shape[1]
    signs = np.sign(traces)
    signs -= signs.mean(axis=1, keepdims=True)
    edge = round(_TAPER_SHARE * length)
    ramp = np.sin(np.pi / 2 * (np.arange(edge, dtype=np.float32) + 0.5) / edge) ** 2
    signs[:, :edge] *= ramp
    signs[:, -edge:] *= ramp[::-1]
    padded = fft.next_fast_len(length, real=True)
    spectra = fft.rfft(signs, padded)
    spectra *= -1j
    out = np.empty((len(traces), LAGS), np.float32)
    _correlate_phases(signs, fft.irfft(spectra, padded), out)
    return out


@jit
def _correlate_phases(
    real: NDArray[np.float32], imaginary: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    """The real part of the autocorrelation of z / |z|, with zeros beyond the window."""
    length, lags = real.shape[1], out.shape[1]
    x, y = np.zeros(length + lags, np.float32), np.zeros(length + lags, np.float32)
    for row in range(len(real)):
        for at in range(length):
            modulus = np.sqrt(real[row, at] ** 2 + imaginary[row, at] ** 2) + np.float32(1e-20)
            x[at], y[at] = real[row, at] / modulus, imaginary[row, at] / modulus
        for lag in range(lags):
            later_x, later_y, total = x[lag:], y[lag:], np.float32(0)
            for at in range(length):
                total += x[at] * later_x[at] + y[at] * later_y[at]
            out[row, lag] = total / length
