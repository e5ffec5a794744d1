"""Cross-coherence of windows of noise.

With U the spectrum of a channel and <|U|> its smoothed amplitude, a pair's coherence is::

    conj(U_first) U_second / ((<|U_first|> + w_first) (<|U_second|> + w_second))

where w is the water level. A wave that travels from the first to the second is at positive lag.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from streamdas.config import NoiseSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.spectra import butterworth_gain
from streamdas.noise.pairs import Pairs

_TILE_CHANNELS = 128
_TILE_TRACES = 512
_TAPER_SHARE = 0.05
_TINY = np.finfo(np.float32).tiny


def hop_samples(rate_hz: float, window_s: float) -> int:
    """From one window to the next: half a window."""
    return max(1, round(window_s * rate_hz / 2))


class Coherence:
    """The arithmetic for windows of one length. It holds no data."""

    def __init__(self, rate_hz: float, window_s: float, settings: NoiseSettings) -> None:
        self._settings = settings
        self.hop = hop_samples(rate_hz, window_s)
        low_hz, high_hz = settings.band_hz[0], min(settings.band_hz[1], 0.48 * rate_hz)
        factor = max(1, math.floor(0.48 * rate_hz / high_hz + 1e-6))
        self._samples = -(-2 * self.hop // factor)
        self.rate_hz = rate_hz * self._samples / (2 * self.hop)
        """The rate of the correlations."""
        self.max_lag = min(round(settings.max_lag_s * self.rate_hz), self._samples // 2)
        self._padded = fft.next_fast_len(self._samples + self.max_lag, real=True)
        self.bins = self._padded // 2 + 1
        self.frequencies_hz = fft.rfftfreq(self._padded, 1 / self.rate_hz)
        band_hz = (min(low_hz, high_hz / 2), high_hz)
        self._before = butterworth_gain(fft.rfftfreq(2 * self.hop, 1 / rate_hz), band_hz)
        self._after = butterworth_gain(self.frequencies_hz, band_hz)
        self._smooth = 2 * round(settings.smooth_hz * self._padded / self.rate_hz / 2) + 1

    @property
    def lags_s(self) -> NDArray[np.float64]:
        return np.arange(-self.max_lag, self.max_lag + 1) / self.rate_hz

    def whiten(
        self,
        window: NDArray[np.float32],
        good: NDArray[np.bool_],
        out: NDArray[np.float32],
        power: NDArray[np.float32] | None = None,
    ) -> None:
        """Write `[channel, real and imaginary, bin]` spectra, zero for channels not `good`.

        Each channel's power before whitening, scaled to a mean of 1, is added to `power`.
        """
        before, after = _taper(len(window)), _taper(self._samples)
        for first in range(0, window.shape[1], _TILE_CHANNELS):
            tile = slice(first, first + _TILE_CHANNELS)
            traces = np.array(window[:, tile].T, order="C")
            traces[~good[tile]] = 0
            traces -= traces.mean(axis=1, keepdims=True)
            traces = fft.irfft(fft.rfft(traces * before) * self._before, self._samples)
            if self._settings.one_bit:
                traces = np.sign(traces)
            spectra = fft.rfft(traces * after, self._padded)
            size = np.abs(spectra)
            mean = size.mean(axis=1, keepdims=True)
            if power is not None:
                # Scaled before it is squared, which strain rates in float32 may not survive.
                squares = np.square(size / np.maximum(mean, _TINY))
                power[tile] += squares / np.maximum(squares.mean(axis=1, keepdims=True), _TINY)
            amplitude = mean
            if self._settings.whiten:
                amplitude = uniform_filter1d(size, self._smooth, mode="mirror")
                amplitude += self._settings.water_level * amplitude.mean(axis=1, keepdims=True)
            amplitude[~good[tile]] = np.inf
            weight = self._after / np.maximum(amplitude, _TINY)
            np.multiply(spectra.real, weight, out=out[tile, 0])
            np.multiply(spectra.imag, weight, out=out[tile, 1])

    def accumulate(
        self, spectra: NDArray[np.float32], windows: int, pairs: Pairs, sums: NDArray[np.float32]
    ) -> None:
        """Add the first windows of `[channel, window, 2, bin]` spectra to `[trace, lag]` sums."""
        cross = np.empty((_TILE_TRACES, self.bins), np.complex64)
        for first in range(0, len(sums), _TILE_TRACES):
            edges = pairs.edges[first : first + _TILE_TRACES + 1]
            tile = sums[first : first + _TILE_TRACES]
            _cross_spectra(spectra, windows, pairs.first, pairs.second, edges, cross)
            lags = fft.irfft(cross[: len(tile)], self._padded)
            tile[:, : self.max_lag] += lags[:, self._padded - self.max_lag :]
            tile[:, self.max_lag :] += lags[:, : self.max_lag + 1]


def _taper(length: int) -> NDArray[np.float32]:
    place = (np.arange(length, dtype=np.float32) + 0.5) / length
    return np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / _TAPER_SHARE, 1)) ** 2


@jit
def _cross_spectra(
    spectra: NDArray[np.float32],
    windows: int,
    first: NDArray[np.int64],
    second: NDArray[np.int64],
    edges: NDArray[np.int64],
    out: NDArray[np.complex64],
) -> None:
    """Sum over each trace's pairs and the windows, so that one inverse FFT serves them all."""
    bins = spectra.shape[3]
    real, imaginary = np.empty(bins, np.float32), np.empty(bins, np.float32)
    for trace in range(len(edges) - 1):
        real[:], imaginary[:] = 0, 0
        for pair in range(edges[trace], edges[trace + 1]):
            for window in range(windows):
                a, b = spectra[first[pair], window, 0], spectra[first[pair], window, 1]
                c, d = spectra[second[pair], window, 0], spectra[second[pair], window, 1]
                for at in range(bins):
                    real[at] += a[at] * c[at] + b[at] * d[at]
                    imaginary[at] += a[at] * d[at] - b[at] * c[at]
        for at in range(bins):
            out[trace, at] = complex(real[at], imaginary[at])
