"""Telling the soil's resonances from chance, in a stack of log spectra."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.statistics import running_mean, running_median
from streamdas.soil.spectra import FREQUENCY_HZ, Floats

_MIN_PEAK, _MIN_PEAK_SIGMAS = 0.1, 4.0  # Heights are of log amplitude.
_MIN_SAG, _MIN_SAG_SIGMAS = 0.03, 2.5
_CHORDS = ((1, 0.12), (1, 0.2), (1, 0.3), (2, 0.4), (2, 0.6))  # a smoother, and a reach in ln f
_MAX_DEPTH = 3.0  # Farther under the top of a spectrum, its noise can pass for a flank.
_CHANCE_MARGIN = 1.2
_TINY = np.float32(1e-9)


def _smoother(width: float) -> Floats:
    """`[from, to]`: a Gaussian whose width is this share of the frequency."""
    distance = (FREQUENCY_HZ[:, None] - FREQUENCY_HZ) / (width * FREQUENCY_HZ)
    return np.where(np.abs(distance) < 5, np.exp(-(distance**2) / 2), 0).astype(np.float32)


_SMOOTHERS = [_smoother(width) for width in (0.015, 0.04, 0.09, 0.25)]
_NEARBY = _smoother(0.2) / _smoother(0.2).sum(axis=0)


class Spectra:
    """`[place, frequency]` values whose variance is the place's `scatter` over their weight."""

    def __init__(self, values: Floats, weight: Floats, scatter: Floats) -> None:
        self._weight, self._scatter = weight, scatter[:, None]
        self._sums = [weight @ kernel + 1e-3 for kernel in _SMOOTHERS]
        self._smooth = [
            (weight * values) @ kernel / total
            for kernel, total in zip(_SMOOTHERS, self._sums, strict=True)
        ]

    def denoised(self, distance_m: NDArray[np.float64], pooling_m: float) -> Floats:
        """With the detail of each width kept as far as it exceeds chance."""
        kept = self._smooth[-1].copy()
        for fine, coarse in pairwise(range(len(_SMOOTHERS))):
            values, variance = self._detail(fine, coarse)
            excess = running_mean((values**2 / variance) @ _NEARBY, distance_m, pooling_m)
            kept += values * np.clip(1 - _CHANCE_MARGIN / (excess + _TINY), 0, 1)
        return kept

    def has_peak(self) -> NDArray[np.bool_]:
        """For spectra without their trend."""
        values, variance = self._detail(1, -1)
        return self._typical(values * (values > _MIN_PEAK) / np.sqrt(variance)) > _MIN_PEAK_SIGMAS

    def has_flank(self, trend: Floats) -> NDArray[np.bool_]:
        """Whether the spectrum, with its trend, sags under a chord on logarithmic axes.

        A resonance does on either side. A source, a path and a filter only ever bulge.
        """
        whole = self._smooth[1] + trend
        known = self._weight > 0.1 * self._weight.max(axis=1, keepdims=True)
        known &= whole > np.where(known, whole, -np.inf).max(axis=1, keepdims=True) - _MAX_DEPTH
        sigmas = [
            _sag_sigmas(
                np.where(known, self._smooth[width] + trend, np.nan),
                self._covariance(width, width) + 1e-6,
                reach,
            )
            for width, reach in _CHORDS
        ]
        return self._typical(np.hstack(sigmas)) > _MIN_SAG_SIGMAS

    def _typical(self, sigmas: Floats) -> Floats:
        """The median, over five places, of each one's highest."""
        return running_median(np.where(self._weight.any(axis=1), sigmas.max(axis=1), np.nan), 2)

    def _covariance(self, one: int, other: int) -> Floats:
        """Of two smoothings."""
        shared = self._weight @ (_SMOOTHERS[one] * _SMOOTHERS[other])
        return self._scatter * shared / (self._sums[one] * self._sums[other])

    def _detail(self, fine: int, coarse: int) -> tuple[Floats, Floats]:
        """The difference of two smoothings, and its variance by chance."""
        variance = self._covariance(fine, fine) + self._covariance(coarse, coarse)
        variance -= 2 * self._covariance(fine, coarse)
        return self._smooth[fine] - self._smooth[coarse], np.maximum(variance, 0) + 1e-6


def _sag_sigmas(values: Floats, variance: Floats, reach: float) -> Floats:
    log_f = np.log(FREQUENCY_HZ)
    middle = np.arange(1, len(log_f) - 1)
    low = np.clip(np.searchsorted(log_f, log_f[middle] - reach), 0, middle - 1)
    high = np.clip(np.searchsorted(log_f, log_f[middle] + reach), middle + 1, len(log_f) - 1)
    share = (log_f[middle] - log_f[low]) / (log_f[high] - log_f[low])
    sag = (1 - share) * values[:, low] + share * values[:, high] - values[:, middle]
    ends = (1 - share) ** 2 * variance[:, low] + share**2 * variance[:, high]
    return np.where(sag > _MIN_SAG, sag / np.sqrt(ends + variance[:, middle]), 0)
