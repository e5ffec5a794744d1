"""Each channel's autocorrelation of noise, without the ringing of machines."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import median_filter

_BACKGROUND_HZ = 2.0
_SPIKE_DEVIATIONS = 4.0
_LEAST_SPIKE = 1.25  # in a long stack the scatter is less than the curvature of the spectrum


@dataclass(frozen=True, eq=False)
class PowerSums:
    """Power spectra before whitening. Each window's has a mean of 1."""

    frequencies_hz: NDArray[np.float64]
    power: NDArray[np.float32]
    """`[channel, frequency]`"""

    def add(self, other: "PowerSums") -> None:
        self.power[:] += other.power


def despike(power: NDArray[np.floating], step_hz: float) -> NDArray[np.float64]:
    """`[channel, frequency]` power with each narrow peak replaced by the median of 2 Hz round it.

    A peak is a value in the upper tail of the channel's distribution of power over that median.

    Parameters
    ----------
    power
        Power spectra, as `[channel, frequency]`, in any unit.
    step_hz
        The step between their frequencies, in hertz.

    Returns
    -------
    ndarray
        The same spectra, less the peaks that exceed the median by four robust deviations and by a
        quarter.

    Examples
    --------
    >>> power = np.ones((1, 100))
    >>> power[0, 50] = 30  # a machine
    >>> float(despike(power, 0.1).max())
    1.0
    """
    reach = max(1, round(_BACKGROUND_HZ / step_hz / 2))
    padded = np.pad(np.asarray(power, float), ((0, 0), (reach, reach)), mode="edge")
    # As one row, for which SciPy has a much faster median.
    background = median_filter(padded.ravel(), 2 * reach + 1).reshape(padded.shape)[:, reach:-reach]
    tiny = np.finfo(float).tiny
    excess = np.log(np.maximum(power, tiny, dtype=float)) - np.log(np.maximum(background, tiny))
    deviation = 1.4826 * np.median(np.abs(excess), axis=1, keepdims=True)
    spike = excess > np.maximum(_SPIKE_DEVIATIONS * deviation, np.log(_LEAST_SPIKE))
    return np.where(spike, background, power)


def despiked_acf(
    power: NDArray[np.floating], step_hz: float, max_lag_s: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Lags from 0, and `[channel, lag]` despiked autocorrelations of spectra that start at 0 Hz.

    Each is 1 at lag 0, or NaN if the channel has no power.

    Parameters
    ----------
    power
        Power spectra, as `[channel, frequency]`, in any unit.
    step_hz
        The step between their frequencies, in hertz.
    max_lag_s
        The greatest lag to return, in seconds.

    Returns
    -------
    lags_s, acfs
        The lags in seconds, and the inverse Fourier transform of `despike(power)`.

    Examples
    --------
    >>> lags_s, acfs = despiked_acf(np.ones((1, 101)), 0.25, max_lag_s=0.04)  # white noise
    >>> lags_s, np.abs(acfs).round(6)
    (array([0.  , 0.02, 0.04]), array([[1., 0., 0.]]))
    """
    traces = fft.irfft(despike(power, step_hz))
    lags_s = np.arange(traces.shape[1] // 2) / (traces.shape[1] * step_hz)
    lags_s = lags_s[lags_s <= max_lag_s + 1e-9]
    return lags_s, traces[:, : len(lags_s)] / np.where(traces[:, :1] > 0, traces[:, :1], np.nan)
