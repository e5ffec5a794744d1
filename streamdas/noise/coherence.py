"""Cross-coherence of windows of noise.

With U the spectrum of a channel and <|U|> its smoothed amplitude, a pair's coherence is::

    conj(U_first) U_second / ((<|U_first|> + w_first) (<|U_second|> + w_second))

where w is the water level. A wave that travels from the first to the second is at positive lag.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.config import NoiseSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.spectra import butterworth_gain
from streamdas.noise.batch import Batch
from streamdas.noise.pairs import Pairs
from streamdas.noise.whitening import divide_by_amplitude, take_traces, taper_signs

_TILE_CHANNELS = 128
_TILE_TRACES = 256
_TAPER_SHARE = 0.05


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
        margin = round(settings.smooth_hz * self._padded / self.rate_hz / 2)
        mirrored = np.pad(np.arange(self.bins, dtype=np.uint32), margin, "reflect")
        self._mirrored = mirrored if settings.whiten else mirrored[:0]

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
        window, gain = np.ascontiguousarray(window), self._before[: self._samples // 2 + 1]
        traces = np.empty((_TILE_CHANNELS, len(window)), np.float32)
        padded = np.zeros((_TILE_CHANNELS, self._padded), np.float32)
        power = np.zeros((0, 0), np.float32) if power is None else power
        level = self._settings.water_level
        for first in range(0, window.shape[1], _TILE_CHANNELS):
            tile = slice(first, first + _TILE_CHANNELS)
            count = len(good[tile])
            take_traces(window, first, good, before, traces[:count])
            slow = fft.irfft(fft.rfft(traces[:count])[:, : len(gain)] * gain, self._samples)
            taper_signs(slow, after, self._settings.one_bit, padded)
            spectra = fft.rfft(padded[:count])
            divide_by_amplitude(spectra, self._after, self._mirrored, level, out[tile], power[tile])

    def accumulate(self, batch: Batch, pairs: Pairs, sums: NDArray[np.float32]) -> None:
        """Add a batch's correlations to `[trace, lag]` sums."""
        cross = np.empty((_TILE_TRACES, self.bins), np.complex64)
        for first in range(0, len(sums), _TILE_TRACES):
            tile = sums[first : first + _TILE_TRACES]
            batch.cross_spectra(pairs, first, cross[: len(tile)])
            _add_lags(fft.irfft(cross[: len(tile)], self._padded), tile)


def _taper(length: int) -> NDArray[np.float32]:
    place = (np.arange(length, dtype=np.float32) + 0.5) / length
    return np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / _TAPER_SHARE, 1)) ** 2


@jit
def _add_lags(circular: NDArray[np.float32], sums: NDArray[np.float32]) -> None:
    most = sums.shape[1] // 2
    for trace in range(len(sums)):
        negative, positive = circular[trace, circular.shape[1] - most :], circular[trace]
        early, late = sums[trace], sums[trace, most:]
        for at in range(most):
            early[at] += negative[at]
        for at in range(most + 1):
            late[at] += positive[at]
