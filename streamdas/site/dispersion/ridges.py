"""Joining the peaks of a dispersion image into modes."""

import numpy as np
from numpy.typing import NDArray

from streamdas.site.picks import UNLABELLED, NoResult, Picks

LEAST_POINTS = 5
_LEAST_BAND = 1.25  # a ridge's highest frequency over its lowest
_LONGEST_GAP = 1.45  # likewise
_SLOPES = (0.7, 3.5)  # d ln k / d ln f, which is phase velocity over group velocity
_JITTER = (0.02, 0.12)  # in ln k, down and up
_WEAK, _LEAST_WEAK_POINTS = 0.06, 8  # a side lobe can follow a strong ridge for a while
# Ground that changes along the array gives a ridge shoulders. The slow one is the more dangerous.
_DISTINCT_LOBES, _DISTINCT_BELOW_LOBES = 1.6, 2.3
_NEXT_MODE = 1.9  # a ridge this much faster than the one below may have a missed mode between
_MODE_STEP = (0.15, 0.8)  # in ln v
_LEAST_PEAK = 0.4

Ridge = NDArray[np.int64]
"""Indices of peaks, in order of frequency."""


def find_modes(
    frequency_hz: NDArray[np.float64],
    cycles_per_m: NDArray[np.float64],
    strength: NDArray[np.float64],
    most: int,
    length_m: float,
) -> list[tuple[int, Ridge]]:
    """Each mode's number and peaks, the fundamental first. Peaks are in order of frequency.

    The slowest ridge is the fundamental. Others count only if it runs below them, as a lone fast
    ridge may be its alias.
    """
    log_hz, log_k = np.log(frequency_hz), np.log(cycles_per_m)
    # Of two branches the slower wins, so that the fundamental does not jump to a higher mode.
    reward = 1 + 0.3 * strength + 0.2 * (log_k - log_hz - (log_k - log_hz).min(initial=np.inf))

    def faster(ridge: Ridge, than: Ridge) -> float:
        """The median ratio of velocities; NaN if they share too few frequencies."""
        below = np.interp(log_hz[ridge], log_hz[than], log_k[than], left=np.nan, right=np.nan)
        shared = (below - log_k[ridge])[~np.isnan(below)]
        return float(np.exp(np.median(shared))) if len(shared) >= 3 else np.nan

    def is_shoulder(ridge: Ridge, of: Ridge) -> bool:
        beside = np.interp(log_hz[ridge], log_hz[of], cycles_per_m[of], left=np.nan, right=np.nan)
        lobes = length_m * np.abs(cycles_per_m[ridge] - beside)[~np.isnan(beside)]
        is_weaker = 3 * np.median(strength[ridge]) < np.median(strength[of])
        least = _DISTINCT_BELOW_LOBES if is_weaker and faster(ridge, of) < 1 else _DISTINCT_LOBES
        return len(lobes) >= 3 and bool(np.quantile(lobes, 0.8) < least)

    ridges: list[Ridge] = []
    free = np.arange(len(log_hz))
    while len(free) >= LEAST_POINTS and len(ridges) < most + 2:
        ridge = free[_best_path(log_hz[free], log_k[free], reward[free])]
        free = np.setdiff1d(free, ridge)
        if len(ridge) < LEAST_POINTS:
            break
        run, rise = np.ptp(log_hz[ridge]), log_k[ridge[-1]] - log_k[ridge[0]]
        is_clear = np.median(strength[ridge]) > _WEAK or len(ridge) >= _LEAST_WEAK_POINTS
        is_new = not any(is_shoulder(ridge, other) for other in ridges)
        if is_clear and is_new and run >= np.log(_LEAST_BAND) and rise >= _SLOPES[0] * run:
            ridges.append(ridge)
    if not ridges:
        return []
    lowest = ridges[0]
    for ridge in ridges[1:]:
        # A mode hardly speeds up with frequency, so a slower ridge that ends below is another.
        step = log_k[ridge[-1]] - log_hz[ridge[-1]] - log_k[lowest[0]] + log_hz[lowest[0]]
        adjoins = abs(log_hz[lowest[0]] - log_hz[ridge[-1]]) <= np.log(_LONGEST_GAP)
        ends_below = adjoins and _MODE_STEP[0] < step < _MODE_STEP[1]
        lowest = ridge if ends_below or faster(ridge, lowest) < 1 else lowest
    modes = [(0, lowest)]
    above = [ridge for ridge in ridges if ridge is not lowest and faster(ridge, lowest) > 1]
    for ridge in sorted(above, key=lambda ridge: faster(ridge, lowest)):
        number, below = modes[-1]
        is_next = number != UNLABELLED and 1 < faster(ridge, below) < _NEXT_MODE
        modes.append((number + 1 if is_next else UNLABELLED, ridge))
    return modes[:most]


def pick_image(
    image: NDArray[np.floating],
    frequencies_hz: NDArray[np.float64],
    velocities_m_s: NDArray[np.float64],
    wavelengths_m: tuple[float, float],
    modes: int = 1,
) -> Picks | NoResult:
    """Follow the ridges of a `[frequency, velocity]` image, between two wavelengths.

    The longer is the array's length. Both axes ascend. Each error is half of the peak's width at
    90 % of its height. An image does not tell how much of it is noise, so a ridge may be chance.
    """
    if image.shape != (len(frequencies_hz), len(velocities_m_s)):
        raise ValueError(f"the image is {image.shape}, which is not [frequency, velocity]")
    wavelength_m = velocities_m_s / frequencies_hz[:, None]
    inside = (wavelength_m >= wavelengths_m[0]) & (wavelength_m <= wavelengths_m[1])
    floor = image.min(axis=1, keepdims=True)
    height = (image - floor) / np.maximum(np.ptp(image, axis=1, keepdims=True), 1e-300)
    is_peak = np.zeros(image.shape, bool)
    is_peak[:, 1:-1] = (image[:, 1:-1] > image[:, :-2]) & (image[:, 1:-1] >= image[:, 2:])
    # Only the highest peak of a row can be told from a side lobe, unless modes are expected.
    best = (height * inside).max(axis=1, keepdims=True)
    enough = (height >= _LEAST_PEAK) & ((height == best) | (modes > 1))
    rows, columns = np.nonzero(is_peak & inside & enough)
    around = image[rows[:, None], columns[:, None] + np.arange(-1, 2)]
    places, numbers = columns + vertex(around), np.arange(len(velocities_m_s))
    velocity_m_s, frequency_hz = np.interp(places, numbers, velocities_m_s), frequencies_hz[rows]
    peaks = frequency_hz, frequency_hz / velocity_m_s, height[rows, columns]
    found = find_modes(*peaks, modes, wavelengths_m[1])
    if not found:
        return NoResult("the image has no continuous ridge between those wavelengths")
    curvature = 2 * around[:, 1] - around[:, 0] - around[:, 2]
    width = np.sqrt(0.2 * (around[:, 1] - floor[rows, 0]) / curvature)
    chosen = np.concatenate([ridge for _, ridge in found])
    return Picks(
        frequency_hz=frequency_hz[chosen],
        velocity_m_s=velocity_m_s[chosen],
        std_m_s=(width * np.gradient(velocities_m_s)[columns])[chosen],
        mode=np.concatenate([np.full(len(ridge), number) for number, ridge in found]),
    )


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
