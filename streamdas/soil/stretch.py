"""How far the reference's resonances must move to match an event's, and how sure that is.

A shift is ln(v / v0): every resonance of a soil column moves in proportion to its velocity.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline

from streamdas.dsp.statistics import running_sum
from streamdas.soil.reference import Reference, joint, weight_of
from streamdas.soil.spectra import FREQUENCY_HZ, Floats
from streamdas.soil.trend import detrend

Doubles = NDArray[np.float64]

_STEP = 0.02
_SHIFTS = _STEP * np.arange(-36, 16)  # -51 % to +35 %
_SHIFTED = CubicSpline(FREQUENCY_HZ, np.eye(len(FREQUENCY_HZ)), axis=1)(
    np.clip(FREQUENCY_HZ * np.exp(-_SHIFTS[:, None]), *FREQUENCY_HZ[[0, -1]])
).astype(np.float32)
_ZERO = int(np.abs(_SHIFTS).argmin())
_FIRST_GUESS = -0.1
_MARGINS = (0.15, 0.07)  # how wrong the shift may be before each pass
_FITTED_AWAY = 1.2  # The fit absorbs some of the noise, so the misfit understates it.
_TINY = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """One value for each place."""

    shift: Doubles
    variance: Doubles
    matched: NDArray[np.bool_]


def match(
    log_amplitude: Floats,
    seconds: Floats,
    reference: Reference,
    distance_m: Doubles,
    pooling_m: float,
) -> Match:
    """Places with no `seconds` take no part."""

    def pool(values: NDArray[np.floating]) -> Doubles:
        return running_sum(values, distance_m, pooling_m)

    shifted = np.tensordot(reference.resonances, _SHIFTED, 1)
    spectra = (log_amplitude - reference.filter_edges)[:, None]
    shift = np.full(len(distance_m), _FIRST_GUESS)
    for margin in _MARGINS:
        weight = joint(weight_of(seconds), _shifted_weight(reference.weight, shift, margin))
        event, trials = (detrend(v, weight, reference.trends) for v in (spectra, shifted))
        overlap = (trials @ (weight * event[:, 0])[..., None])[..., 0]
        size = (trials**2 @ weight[..., None])[..., 0]
        fit = _fit(pool(overlap), pool(size))
        shift, curvature, best = _summit(fit)

    places = np.arange(len(best))
    gain = pool(overlap)[places, best] / (pool(size)[places, best] + _TINY)
    slope = (trials[places, best + 1] - trials[places, best - 1]) / (2 * _STEP)
    misfit = event[:, 0] - gain[:, None] * trials[places, best]
    information = pool((weight * slope**2).sum(axis=1)) + _TINY
    own = _chance(slope, misfit, weight, distance_m, pooling_m) / information
    usual, excess = _member_scatter(reference, distance_m, pooling_m)
    noise = _FITTED_AWAY * np.maximum(own, (own + usual) / 2) + _TINY
    variance = noise * gain**2 * information / (curvature**2 + _TINY)

    likelihood = np.exp((fit - fit.max(axis=1, keepdims=True)) / noise[:, None])
    spread = (likelihood * (_SHIFTS - shift[:, None]) ** 2).sum(1) / likelihood.sum(1)
    step = _step_variance(overlap, size, variance, distance_m, pooling_m)
    inside = (fit.argmax(axis=1) == best) & (curvature > 0)
    sigmas = np.sqrt(2 * fit.max(axis=1) / noise)
    return Match(
        shift=shift,
        variance=np.maximum(variance, spread) + excess + step,
        matched=inside & (sigmas > 3) & (gain > 0.3),
    )


def _shifted_weight(weight: Floats, shift: Doubles, margin: float) -> Floats:
    """The reference's weight once shifted, and none where it would come from beyond the band."""
    step_hz = FREQUENCY_HZ[1] - FREQUENCY_HZ[0]
    padded, at = np.pad(weight, ((0, 0), (1, 1))), []
    for side in (-margin, 0, margin):
        bins = (FREQUENCY_HZ * np.exp(side - shift[:, None]) - FREQUENCY_HZ[0]) / step_hz
        index = np.clip(bins.round().astype(int) + 1, 0, padded.shape[1] - 1)
        at.append(np.take_along_axis(padded, index, 1))
    return np.minimum(at[1], 3 * np.minimum(at[0], at[2]))


def _fit(overlap: Doubles, size: Doubles) -> Doubles:
    """Half the sum of squares that a trial explains. Its gain is free, as damping rises too."""
    return np.maximum(overlap, 0) ** 2 / (2 * size + _TINY)


def _summit(fit: Doubles) -> tuple[Doubles, Doubles, NDArray[np.intp]]:
    """The shift and curvature of a parabola through the best trial, and that trial's index."""
    best = np.clip(fit.argmax(axis=1), 1, len(_SHIFTS) - 2)
    below, top, above = (fit[np.arange(len(fit)), best + side] for side in (-1, 0, 1))
    bend = 2 * top - below - above
    offset = np.clip((above - below) / (2 * np.maximum(bend, _TINY)), -1, 1)
    return _SHIFTS[best] + _STEP * offset, bend / _STEP**2, best


def _chance(
    slope: Floats, misfit: Floats, weight: Floats, distance_m: Doubles, pooling_m: float
) -> Doubles:
    """The variance of the pooled sum of weight x slope x misfit.

    Sliding the misfit along frequency gives that sum many more draws. Neighbouring places slide
    together, so whatever they share is counted once, as it should be.
    """
    root, length = np.sqrt(weight), weight.shape[-1]
    products = fft.rfft(root * slope) * fft.rfft(root * misfit).conj()
    draws = running_sum(fft.irfft(products, length), distance_m, pooling_m)
    information = (weight * slope**2).sum(axis=1)
    filled = running_sum(information * (weight > 0).mean(axis=1), distance_m, pooling_m)
    whole = running_sum(information, distance_m, pooling_m)
    return np.asarray((draws**2).mean(axis=1) * whole / (filled + _TINY))


def _member_scatter(
    reference: Reference, distance_m: Doubles, pooling_m: float
) -> tuple[Doubles, Doubles]:
    """The members' noise per unit of information, and the variance of their shifts beyond it."""
    slope = reference.resonances @ (_SHIFTED[:, _ZERO + 1] - _SHIFTED[:, _ZERO - 1]) / (2 * _STEP)
    slope = detrend(slope[:, None], reference.weight, reference.trends)[:, 0]
    pairs = list(zip(reference.member_misfit, reference.member_weight, strict=True))
    chance = np.array([_chance(slope, *pair, distance_m, pooling_m) for pair in pairs])
    pull, information = (
        running_sum((reference.member_weight * slope * other).sum(2).T, distance_m, pooling_m).T
        for other in (reference.member_misfit, slope)
    )
    noise = chance.sum(axis=0) / (information.sum(axis=0) + _TINY)
    count = (information > _TINY).sum(axis=0)
    squares = (pull**2 / (information * noise + _TINY)).sum(axis=0)
    beyond = np.maximum(squares - count, 0)
    # Few members exceed their noise by luck, so only a clear excess counts in full.
    belief = beyond / (squares + _TINY)
    return noise, belief * beyond * noise / (information.sum(axis=0) + _TINY)


def _step_variance(
    overlap: Floats, size: Floats, variance: Doubles, distance_m: Doubles, pooling_m: float
) -> Doubles:
    """Where the two halves of the pool disagree, the place may belong to either."""
    halves = []
    for first_m, last_m in ((-pooling_m / 2, 0), (0, pooling_m / 2)):
        first = np.searchsorted(distance_m, distance_m + first_m, side="left")
        end = np.searchsorted(distance_m, distance_m + last_m, side="right")
        sums = [
            np.cumsum(np.pad(v, ((1, 0), (0, 0))), axis=0, dtype=float) for v in (overlap, size)
        ]
        halves.append(_summit(_fit(*(total[end] - total[first] for total in sums)))[0])
    return np.maximum(((halves[0] - halves[1]) / 2) ** 2 - variance, 0)
