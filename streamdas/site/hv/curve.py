"""An H/V curve, and the windows that it is the mean of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from streamdas.shown import Shown

_OUTLIER_SIGMAS = 3.5
_LEAST_SIGMA = 0.05  # so that very steady noise loses no window
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class StrainWindow:
    """The spectra of a cable's strain in one window."""

    start_ns: int
    end_ns: int
    log_strain: NDArray[np.float32]
    """`[channel, frequency]`; NaN for a channel that was not fit to use."""
    coherence: NDArray[np.float16]
    """Likewise, with a channel one gauge length away."""


@dataclass(frozen=True, kw_only=True, eq=False)
class HvCurve(Shown):
    """H/V at one place. Unknown values are NaN.

    Parameters
    ----------
    frequency_hz
        The frequencies of the curve, in hertz.
    window_s
        The length of each window, in seconds.

    Examples
    --------
    >>> hz = np.geomspace(0.2, 20, 161)
    >>> shape = np.log(1 + 4 * np.exp(-((np.log(hz / 2) / 0.2) ** 2)))  # a peak of 5 at 2 Hz
    >>> windows = shape + np.random.default_rng(0).normal(0, 0.01, (30, 161))
    >>> curve = HvCurve(frequency_hz=hz, log_ratios=windows, window_s=60, summed=False)
    >>> curve.windows, round(float(curve.ratio.max()))
    (30, 5)
    """

    frequency_hz: NDArray[np.float64]
    log_ratios: NDArray[np.float64]
    """`[window, frequency]`: the natural logarithm of each window's ratio."""
    window_s: float
    summed: bool
    """Whether H is the root of the summed horizontal energies, and so √2 times their RMS."""
    calibrated: bool = True
    """If not, the shape holds but the level does not."""
    assumed_m_s: NDArray[np.float64] | None = None
    """Beyond the picks, the phase velocity that strain was multiplied by. NaN within them."""

    @property
    def windows(self) -> int:
        return len(self.log_ratios)

    @cached_property
    def ratio(self) -> NDArray[np.float64]:
        """The geometric mean."""
        if not self.windows:
            return np.full(len(self.frequency_hz), np.nan)
        return np.asarray(np.exp(self.log_ratios.mean(axis=0)))

    @cached_property
    def std_factor(self) -> NDArray[np.float64]:
        """One standard deviation between windows, as a factor on `ratio`."""
        if self.windows < 2:
            return np.full(len(self.frequency_hz), np.nan)
        return np.asarray(np.exp(self.log_ratios.std(axis=0, ddof=1)))


def steady_windows(log_ratios: NDArray[np.floating]) -> NDArray[np.float64]:
    """The windows that have data, less those in which a transient moved the whole curve.

    A vehicle shakes the cable but not a distant seismometer, and footsteps do the opposite.
    """
    known = np.isfinite(log_ratios)
    whole = known[:, known.any(axis=0)].all(axis=1) & known.any(axis=1)
    kept = np.asarray(log_ratios[whole], float)
    if not len(kept):
        return kept
    levels = kept[:, known.any(axis=0)].mean(axis=1)
    away = np.abs(levels - np.median(levels))
    return kept[away <= _OUTLIER_SIGMAS * max(_MAD_TO_SIGMA * np.median(away), _LEAST_SIGMA)]
