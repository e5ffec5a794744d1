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
from streamdas.dsp.jit import aligned_zeros
from streamdas.dsp.simd.lane_fft import WIDTH, LaneFft
from streamdas.dsp.simd.lanes import LANES
from streamdas.dsp.spectra import butterworth_gain
from streamdas.noise.spectra import Spectra
from streamdas.noise.whitening import divide_by_amplitude, take_band, take_traces, taper_signs
from streamdas.noise.windows import Window

_TAPER_SHARE = 0.05


def hop_samples(rate_hz: float, window_s: float) -> int:
    """From one window to the next: half a window."""
    return max(1, round(window_s * rate_hz / 2))


class Coherence:
    """The arithmetic for windows of one length."""

    def __init__(self, rate_hz: float, window_s: float, settings: NoiseSettings) -> None:
        self._settings = settings
        self.hop = hop_samples(rate_hz, window_s)
        low_hz, high_hz = settings.band_hz[0], min(settings.band_hz[1], 0.48 * rate_hz)
        factor = max(1, math.floor(0.48 * rate_hz / high_hz + 1e-6))
        self._samples = -(-2 * self.hop // factor)
        self.rate_hz = rate_hz * self._samples / (2 * self.hop)
        """The rate of the correlations."""
        self.max_lag = min(round(settings.max_lag_s * self.rate_hz), self._samples // 2)
        self.length = fft.next_fast_len(self._samples + self.max_lag, real=True)
        """Of a padded window."""
        self.bins = self.length // 2 + 1
        self.frequencies_hz = fft.rfftfreq(self.length, 1 / self.rate_hz)
        self._transforms = [LaneFft(size) for size in (2 * self.hop, self._samples, self.length)]
        kept = np.rint(fft.fftfreq(self._samples) * self._samples).astype(np.int64)
        twins = np.where(2 * kept == -self._samples, -kept, kept)
        self._band_rows = self._transforms[0].rows[np.stack([kept, twins], axis=1)]
        band_hz = (min(low_hz, high_hz / 2), high_hz)
        before = butterworth_gain(np.abs(kept) * rate_hz / (2 * self.hop), band_hz)
        self._before = before / np.float32(2 * self._samples)
        self._after = butterworth_gain(self.frequencies_hz, band_hz)
        margin = round(settings.smooth_hz * self.length / self.rate_hz / 2)
        mirrored = np.pad(np.arange(self.bins), margin, "reflect")
        self._mirrored = mirrored if settings.whiten else mirrored[:0]

    @property
    def lags_s(self) -> NDArray[np.float64]:
        return np.arange(-self.max_lag, self.max_lag + 1) / self.rate_hz

    def no_power(self, channels: int) -> NDArray[np.float32]:
        """`[group of channels, bin, channel]`, for `whiten` to add to."""
        return aligned_zeros((channels + -channels % WIDTH) // LANES, self.bins, LANES)

    def whiten(
        self,
        window: Window,
        good: NDArray[np.bool_],
        out: Spectra,
        power: NDArray[np.float32],
    ) -> None:
        """Write a window's spectra, which are zero for channels that are not `good`.

        Each channel's power before whitening, scaled to a mean of 1, is added to `power`.
        """
        fast, slow, padded = self._transforms
        before, after = _taper(len(fast.points)), _taper(self._samples)
        # Two channels share each transform, so they are scaled alike.
        means, scales = np.zeros((2, out.shape[1]), np.float32)
        means[: len(good)] = window.mean
        np.divide(1, window.rms, out=scales[: len(good)], where=good & (window.rms > 0))
        recipe = (self._after, self._mirrored, self._settings.water_level)
        scratch = aligned_zeros(4, max(len(self._mirrored), len(out) * LANES), LANES)
        for first in range(0, len(good), WIDTH):
            take_traces(window.halves, first, (means, scales), before, fast.points)
            fast.transform()
            take_band(fast.points, self._band_rows, self._before, slow.points)
            slow.transform()
            taper_signs(slow.points, slow.rows, after, self._settings.one_bit, padded.points)
            padded.transform()
            paired = (padded.points, padded.rows)
            divide_by_amplitude(paired, first, scales, recipe, scratch, out, power)


def _taper(length: int) -> NDArray[np.float32]:
    place = (np.arange(length, dtype=np.float32) + 0.5) / length
    return np.sin(np.pi / 2 * np.minimum(np.minimum(place, 1 - place) / _TAPER_SHARE, 1)) ** 2
