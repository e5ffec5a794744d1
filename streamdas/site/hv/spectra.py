"""Smoothed amplitude spectra of single windows."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

PASSBAND = 0.4  # of the sample rate: above it, anti-alias filters shape the spectrum
_PER_OCTAVE = 24
_TAPERED = 0.05  # of a window, at each end


def log_frequencies(band_hz: tuple[float, float]) -> NDArray[np.float64]:
    low_hz, high_hz = band_hz
    return np.geomspace(low_hz, high_hz, math.ceil(_PER_OCTAVE * math.log2(high_hz / low_hz)) + 1)


def amplitudes(samples: NDArray[np.floating], rate_hz: float) -> NDArray[np.floating]:
    return np.abs(fourier(samples, rate_hz))


def fourier(samples: NDArray[np.floating], rate_hz: float) -> NDArray[np.complexfloating]:
    """The spectrum along the last axis, without the trend, and alike at any rate."""
    count = samples.shape[-1]
    ramp = np.linspace(-1, 1, count, dtype=samples.dtype)
    centred = samples - samples.mean(axis=-1, keepdims=True)
    centred -= (centred @ ramp / (ramp @ ramp))[..., None] * ramp
    centred *= np.sin(np.pi / 2 * np.minimum((1 - np.abs(ramp)) / (2 * _TAPERED), 1)) ** 2
    return np.asarray(fft.rfft(centred) / rate_hz)


def logarithm(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN where there is no signal."""
    return np.asarray(np.log(np.where(values > 0, values, np.nan)))


class Smoother:
    """Konno and Ohmachi's window, (sin x / x)^4 with x = b log10(f / centre): its main lobe."""

    def __init__(
        self, count: int, rate_hz: float, frequency_hz: NDArray[np.float64], constant: float
    ) -> None:
        self.bins_hz = fft.rfftfreq(count, 1 / rate_hz)[1:]
        self._weights = _weights(count, rate_hz, tuple(frequency_hz), constant)

    def __call__(
        self, spectra: NDArray[np.floating], gain: NDArray[np.floating] | float = 1.0
    ) -> NDArray[np.float64]:
        """Smooth what `amplitudes` gave, times a gain at `bins_hz`. NaN beyond the passband."""
        return np.asarray((spectra[..., 1:] * gain) @ self._weights)

    def strain(self, strain_rate_spectra: NDArray[np.floating]) -> NDArray[np.float64]:
        return self(strain_rate_spectra, 1 / (2 * np.pi * self.bins_hz))


@lru_cache(maxsize=4)
def _weights(
    count: int, rate_hz: float, centres_hz: tuple[float, ...], constant: float
) -> NDArray[np.float64]:
    bins_hz, frequency_hz = fft.rfftfreq(count, 1 / rate_hz)[1:], np.array(centres_hz)
    lobes = constant / np.pi * np.log10(bins_hz[:, None] / frequency_hz)
    weights = np.where(np.abs(lobes) < 1, np.sinc(lobes) ** 4, 0)
    total = weights.sum(axis=0)
    return weights / np.where((total > 0) & (frequency_hz <= PASSBAND * rate_hz), total, np.nan)
