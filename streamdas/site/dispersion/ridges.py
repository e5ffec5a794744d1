"""Joining the peaks of a dispersion image into modes."""

import numpy as np
from numpy.typing import NDArray

from streamdas.site.picks import UNLABELLED, NoResult

LEAST_POINTS = 5
_LEAST_BAND = 1.25  # a ridge's highest frequency over its lowest
_LONGEST_GAP = 1.45  # likewise
_SLOPES = (0.7, 3.5)  # d ln k / d ln f, which is phase velocity over group velocity
_JITTER = (0.02, 0.12)  # in ln k, down and up
_WEAK, _LEAST_WEAK_POINTS = 0.06, 8  # a side lobe can follow a strong ridge for a while
_SHOULDER_LOBES, _SHOULDER_RATIO = 2.3, 1.25  # of a ridge, where the ground changes
_NEXT_MODE = 1.9  # a ridge this much faster than the one below may have a missed mode between
_MODE_STEP = (0.15, 0.8)  # in ln v

Values = NDArray[np.float64]
Ridge = NDArray[np.int64]
"""Indices of peaks, in order of frequency."""


class _Peaks:
    """The peaks of an image, in order of frequency, and how ridges of them compare."""

    def __init__(
        self, frequency_hz: Values, cycles_per_m: Values, strength: Values, length_m: float
    ) -> None:
        self._log_hz, self._log_k = np.log(frequency_hz), np.log(cycles_per_m)
        self._lobes, self._strength = cycles_per_m * length_m, strength

    def ridges(self, most: int) -> list[Ridge]:
        """The best first."""
        log_hz, log_k, strength = self._log_hz, self._log_k, self._strength
        # Of two branches the slower wins, so that the fundamental does not jump to a higher mode.
        reward = 1 + 0.3 * strength + 0.2 * (log_k - log_hz - (log_k - log_hz).min(initial=np.inf))
        ridges: list[Ridge] = []
        free = np.arange(len(log_hz))
        while len(free) >= LEAST_POINTS and len(ridges) < most:
            ridge = free[_best_path(log_hz[free], log_k[free], reward[free])]
            free = np.setdiff1d(free, ridge)
            if len(ridge) < LEAST_POINTS:
                break
            run, rise = np.ptp(log_hz[ridge]), log_k[ridge[-1]] - log_k[ridge[0]]
            is_clear = np.median(strength[ridge]) > _WEAK or len(ridge) >= _LEAST_WEAK_POINTS
            ratios = np.array([self.faster(ridge, other) for other in ridges])
            is_new = not (np.maximum(ratios, 1 / ratios) < _SHOULDER_RATIO).any()
            if is_clear and is_new and run >= np.log(_LEAST_BAND) and rise >= _SLOPES[0] * run:
                ridges.append(ridge)
        return ridges

    def faster(self, ridge: Ridge, than: Ridge) -> float:
        """The median ratio of velocities; NaN if they share too few frequencies."""
        shared = -self._beyond(self._log_k, than)[ridge]
        shared = shared[~np.isnan(shared)]
        return float(np.exp(np.median(shared))) if len(shared) >= 3 else np.nan

    def ends_below(self, ridge: Ridge, other: Ridge) -> bool:
        """A mode hardly speeds up with frequency, so a slower ridge that ends first is another."""
        log_hz, slowness = self._log_hz, self._log_k - self._log_hz
        step = slowness[ridge[-1]] - slowness[other[0]]
        adjoins = abs(log_hz[other[0]] - log_hz[ridge[-1]]) <= np.log(_LONGEST_GAP)
        is_long = 2 * np.ptp(log_hz[ridge]) > np.ptp(log_hz[other]) and ridge[-1] < other[0]
        return bool(step > _MODE_STEP[0] and (is_long or (adjoins and step < _MODE_STEP[1])))

    def is_mirrored(self, ridge: Ridge, about: Ridge) -> bool:
        """Whether it lies close under a stronger ridge that has its like on the other side."""
        lobes = self._beyond(self._lobes, about)
        opposite_hz = self._log_hz[(lobes < -0.5) & (lobes > -_SHOULDER_LOBES)]
        paired = (lobes[ridge] < _SHOULDER_LOBES) & np.isin(self._log_hz[ridge], opposite_hz)
        is_weaker = 2 * np.median(self._strength[ridge]) < np.median(self._strength[about])
        return bool(is_weaker and paired.mean() > 0.5)

    def _beyond(self, values: Values, ridge: Ridge) -> Values:
        along = np.interp(self._log_hz, self._log_hz[ridge], values[ridge], np.nan, np.nan)
        return np.asarray(values - along)


def find_modes(
    frequency_hz: Values, cycles_per_m: Values, strength: Values, most: int, length_m: float
) -> list[tuple[int, Ridge]] | NoResult:
    """Each mode's number and peaks, the fundamental first. Peaks are in order of frequency.

    The slowest ridge is the fundamental. Others count only if it runs below them, as a lone fast
    ridge may be its alias.
    """
    peaks = _Peaks(frequency_hz, cycles_per_m, strength, length_m)
    ridges = peaks.ridges(most + 2)
    if not ridges:
        return NoResult("its coherent waves lie on no continuous dispersion curve")
    lowest = ridges[0]
    for ridge in ridges[1:]:
        if peaks.ends_below(ridge, lowest) or peaks.faster(ridge, lowest) < 1:
            lowest = ridge
    above = [ridge for ridge in ridges if ridge is not lowest and peaks.faster(ridge, lowest) > 1]
    if any(peaks.is_mirrored(lowest, ridge) for ridge in above):
        return NoResult("its ridge is split in three: the ground may change sharply along it")
    modes = [(0, lowest)]
    for ridge in sorted(above, key=lambda ridge: peaks.faster(ridge, lowest)):
        number, below = modes[-1]
        is_next = number != UNLABELLED and 1 < peaks.faster(ridge, below) < _NEXT_MODE
        modes.append((number + 1 if is_next else UNLABELLED, ridge))
    return modes[:most]


def vertex(around: NDArray[np.floating]) -> NDArray[np.float64]:
    """Where the parabola through each row's three values peaks, in steps from the middle one."""
    before, middle, after = np.moveaxis(around, -1, 0)
    curvature = 2 * middle - before - after
    return np.asarray((after - before) / (2 * np.where(curvature > 0, curvature, np.inf)), float)


def _best_path(
    log_hz: NDArray[np.float64], log_k: NDArray[np.float64], reward: NDArray[np.float64]
) -> Ridge:
    """The most rewarding chain of peaks whose every step has a possible group velocity."""
    totals, previous = reward.copy(), np.full(len(reward), -1)
    for peak in range(1, len(reward)):
        run, rise = log_hz[peak] - log_hz[:peak], log_k[peak] - log_k[:peak]
        possible = (run > 0) & (run <= np.log(_LONGEST_GAP))
        possible &= (rise >= _SLOPES[0] * run - _JITTER[0]) & (
            rise <= _SLOPES[1] * run + _JITTER[1]
        )
        gains = np.where(possible, totals[:peak] - 3 * run - 5 * np.abs(rise - 1.3 * run), 0)
        if gains.max() > 0:
            previous[peak] = gains.argmax()
            totals[peak] += gains.max()
    path = [int(totals.argmax())]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    return np.array(path[::-1])
