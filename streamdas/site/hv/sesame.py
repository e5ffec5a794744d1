"""The peak of an H/V curve, and the checks of the SESAME guidelines (2004)."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.site.hv.curve import HvCurve
from streamdas.site.picks import NoResult

RELIABILITY = ("long_windows", "enough_cycles", "low_scatter")
CLARITY = ("trough_below", "trough_above", "high_peak", "stable_peak", "steady_f0", "steady_height")
_LEAST_WINDOWS = 3
_LEAST_PROMINENCE, _CHANCE_SIGMAS = 1.3, 5.0
_REACH = 1.5  # a window's own peak is sought within this factor of f0
# The guidelines' limits, for f0 below, between and above these frequencies.
_EDGES_HZ = (0.2, 0.5, 1.0, 2.0)
_F0_SHARES = (0.25, 0.20, 0.15, 0.10, 0.05)
_HEIGHT_FACTORS = (3.0, 2.5, 2.0, 1.78, 1.58)


@dataclass(frozen=True, kw_only=True)
class HvPeak:
    """A peak, and its nine checks. It is a resonance only if `reliable` and `clear`.

    Attributes
    ----------
    f0_hz
        The frequency of the peak, in hertz.
    peak_ratio
        The height of the curve there.
    checks
        Whether each of the criteria of the SESAME guidelines is met, by name.

    Examples
    --------
    >>> hz = np.geomspace(0.2, 20, 161)
    >>> shape = np.log(1 + 4 * np.exp(-((np.log(hz / 2) / 0.2) ** 2)))  # a peak of 5 at 2 Hz
    >>> windows = shape + np.random.default_rng(0).normal(0, 0.01, (30, 161))
    >>> curve = HvCurve(frequency_hz=hz, log_ratios=windows, window_s=60, summed=False)
    >>> peak = find_f0(curve)
    >>> peak.reliable, peak.clear, len(peak.checks)
    (True, True, 9)
    """

    f0_hz: float
    f0_std_hz: float
    """Between the peaks of single windows."""
    peak_ratio: float
    checks: dict[str, bool]

    @property
    def reliable(self) -> bool:
        return all(self.checks[name] for name in RELIABILITY)

    @property
    def clear(self) -> bool:
        return sum(self.checks[name] for name in CLARITY) >= len(CLARITY) - 1


def find_f0(curve: HvCurve) -> HvPeak | NoResult:
    """The lowest peak that stands out from the scatter, or else the most prominent.

    Parameters
    ----------
    curve
        The H/V of several windows.

    Returns
    -------
    HvPeak or NoResult
        The peak in hertz, with the checks of the SESAME guidelines, or why there is none.

    Examples
    --------
    >>> hz = np.geomspace(0.2, 20, 161)
    >>> shape = np.log(1 + 4 * np.exp(-((np.log(hz / 2) / 0.2) ** 2)))  # a peak of 5 at 2 Hz
    >>> windows = shape + np.random.default_rng(0).normal(0, 0.01, (30, 161))
    >>> curve = HvCurve(frequency_hz=hz, log_ratios=windows, window_s=60, summed=False)
    >>> round(find_f0(curve).f0_hz, 1)
    2.0
    """
    from scipy.signal import find_peaks

    if curve.windows < _LEAST_WINDOWS:
        return NoResult(f"{curve.windows} usable windows, and {_LEAST_WINDOWS} are needed")
    known = np.isfinite(curve.ratio)
    hz, ratio, spread = curve.frequency_hz[known], curve.ratio[known], curve.std_factor[known]
    tops, found = find_peaks(np.log(ratio), prominence=0)
    if not len(tops):
        return NoResult("the curve has no peak")
    # Not the highest: that may be of a shallower layer, or of instrument noise at either end.
    by_chance = _CHANCE_SIGMAS * np.log(spread[tops]) / np.sqrt(curve.windows)
    real = tops[found["prominences"] > np.maximum(by_chance, np.log(_LEAST_PROMINENCE))]
    top = real[0] if len(real) else tops[found["prominences"].argmax()]
    around = slice(top - 1, top + 2)
    f0_hz, height = float(_summit_hz(hz[around], np.log(ratio[around]))), float(ratio[top])

    def between(low: float, high: float) -> NDArray[np.bool_]:
        return (hz >= low * f0_hz) & (hz <= high * f0_hz)

    near = between(1 / _REACH, _REACH)
    near[around] = True
    std_hz = float(_summit_hz(hz[near], curve.log_ratios[:, known][:, near]).std(ddof=1))
    bounds_hz = _summit_hz(hz[near], np.log([ratio * spread, ratio / spread])[:, near])
    row = bisect_right(_EDGES_HZ, f0_hz)
    passed = (
        f0_hz > 10 / curve.window_s,
        curve.window_s * curve.windows * f0_hz > 200,
        (spread[between(0.5, 2)] < (2 if f0_hz > 0.5 else 3)).all(),
        (ratio[between(0.25, 1)] < height / 2).any(),
        (ratio[between(1, 4)] < height / 2).any(),
        curve.calibrated and height > 2 * (np.sqrt(2) if curve.summed else 1),
        (np.abs(bounds_hz / f0_hz - 1) <= 0.05).all(),
        std_hz < _F0_SHARES[row] * f0_hz,
        spread[top] < _HEIGHT_FACTORS[row],
    )
    return HvPeak(
        f0_hz=f0_hz,
        f0_std_hz=std_hz,
        peak_ratio=height if curve.calibrated else np.nan,
        checks=dict(zip(RELIABILITY + CLARITY, map(bool, passed), strict=True)),
    )


def _summit_hz(hz: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where each row is greatest: between samples by a parabola, unless that is at an end."""
    top = values.argmax(axis=-1)[..., None]
    inner = np.clip(top, 1, len(hz) - 2)
    before, at, after = (np.take_along_axis(values, inner + step, -1) for step in (-1, 0, 1))
    shift = np.where(
        top == inner, (after - before) / np.fmax(4 * at - 2 * (before + after), 1e-12), 0
    )
    return np.asarray(np.exp(np.interp((top + shift)[..., 0], np.arange(len(hz)), np.log(hz))))
