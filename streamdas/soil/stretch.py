"""How far the reference's resonances must move to match an event's, and how sure that is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline

from streamdas.soil.pooling import Doubles, Pools
from streamdas.soil.reference import Reference, joint, weight_of
from streamdas.soil.shifts import SHIFTS, STEP, Trials, find_edges
from streamdas.soil.spectra import FREQUENCY_HZ, Floats
from streamdas.soil.trend import detrend

_SHIFTED = CubicSpline(FREQUENCY_HZ, np.eye(len(FREQUENCY_HZ)), axis=1)(
    np.clip(FREQUENCY_HZ * np.exp(-SHIFTS[:, None]), *FREQUENCY_HZ[[0, -1]])
).astype(np.float32)
_ZERO = int(np.abs(SHIFTS).argmin())
_FIRST_GUESS = -0.1
_MARGINS = (0.15, 0.07)  # how wrong the shift may be before each pass
_FITTED_AWAY = 1.2  # The fit absorbs some of the noise, so the misfit understates it.
_MIN_SIGMAS, _MIN_GAIN = 3.0, 0.3  # With less, the reference's resonances are not in the event.
_TINY = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """One value for each place."""

    shift: Doubles
    variance: Doubles
    matched: NDArray[np.bool_]


class Matcher:
    """A reference, ready for any number of spectra."""

    def __init__(self, reference: Reference, distance_m: Doubles, pooling_m: float) -> None:
        self._reference, self._pools = reference, Pools.around(distance_m, pooling_m)
        self._reach = max(int((self._pools.end - self._pools.first).max()), 2)
        self._shifted = np.tensordot(reference.resonances, _SHIFTED, 1)
        self._usual_noise, self._excess = _member_scatter(reference, self._pools)

    def match(self, log_amplitude: Floats, seconds: Floats) -> Match:
        """Places with no `seconds` take no part."""
        spectra, weight = log_amplitude - self._reference.filter_edges, weight_of(seconds)
        guess = np.full(len(spectra), _FIRST_GUESS)
        rough = self._compare(spectra, weight, guess, _MARGINS[0])
        edges, edge_variance = find_edges(
            rough.trials, self._noise(rough, self._pools)[0], self._reach
        )
        pools = self._pools.cut(edges)
        fine = self._compare(spectra, weight, rough.trials.pooled(pools).summit()[0], _MARGINS[1])

        pooled, (noise, information) = fine.trials.pooled(pools), self._noise(fine, pools)
        shift, curvature, best = pooled.summit()
        fit, gain = pooled.fit, pooled.gain[np.arange(len(best)), best]
        variance = noise * gain**2 * information / (curvature**2 + _TINY)
        likelihood = np.exp((fit - fit.max(axis=1, keepdims=True)) / noise[:, None])
        spread = (likelihood * (SHIFTS - shift[:, None]) ** 2).sum(1) / likelihood.sum(1)
        # Where the two halves of a pool disagree, the place may belong to either.
        before, after = (fine.trials.pooled(half).summit()[0] for half in pools.halves())
        step = np.maximum(((before - after) / 2) ** 2 - variance, edge_variance)
        inside = (fit.argmax(axis=1) == best) & (curvature > 0)
        sigmas = np.sqrt(2 * fit.max(axis=1) / noise)
        return Match(
            shift=shift,
            variance=np.maximum(variance, spread) + self._excess + step,
            matched=inside & (sigmas > _MIN_SIGMAS) & (gain > _MIN_GAIN),
        )

    def _compare(
        self, spectra: Floats, weight: Floats, shift: Doubles, margin: float
    ) -> "_Comparison":
        reference = self._reference
        weight = joint(weight, _shifted_weight(reference.weight, shift, margin))
        event = detrend(spectra[:, None], weight, reference.trends)[:, 0]
        shifted = detrend(self._shifted, weight, reference.trends)
        overlap = (shifted @ (weight * event)[..., None])[..., 0]
        size = (shifted**2 @ weight[..., None])[..., 0]
        return _Comparison(event, shifted, weight, Trials(overlap, size))

    def _noise(self, compared: "_Comparison", pools: Pools) -> tuple[Doubles, Doubles]:
        """The noise per unit of information about the shift, and that information."""
        pooled, shifted = compared.trials.pooled(pools), compared.shifted
        best = pooled.summit()[2]
        places = np.arange(len(best))
        slope = (shifted[places, best + 1] - shifted[places, best - 1]) / (2 * STEP)
        misfit = compared.event - pooled.gain[places, best, None] * shifted[places, best]
        information = pools.sum((compared.weight * slope**2).sum(axis=1)) + _TINY
        own = _chance(slope, misfit, compared.weight, pools) / information
        return _FITTED_AWAY * np.maximum(own, (own + self._usual_noise) / 2) + _TINY, information


@dataclass(frozen=True, eq=False)
class _Comparison:
    """An event and each shift of the reference, all without their trends."""

    event: Floats
    shifted: Floats
    weight: Floats
    trials: Trials


def _shifted_weight(weight: Floats, shift: Doubles, margin: float) -> Floats:
    """The reference's weight once shifted, and none where it would come from beyond the band."""
    step_hz = FREQUENCY_HZ[1] - FREQUENCY_HZ[0]
    padded, at = np.pad(weight, ((0, 0), (1, 1))), []
    for side in (-margin, 0, margin):
        bins = (FREQUENCY_HZ * np.exp(side - shift[:, None]) - FREQUENCY_HZ[0]) / step_hz
        index = np.clip(bins.round().astype(int) + 1, 0, padded.shape[1] - 1)
        at.append(np.take_along_axis(padded, index, 1))
    return np.minimum(at[1], 3 * np.minimum(at[0], at[2]))


def _chance(slope: Floats, misfit: Floats, weight: Floats, pools: Pools) -> Doubles:
    """The variance of the pooled sum of weight x slope x misfit.

    Sliding the misfit along frequency gives that sum many more draws. Neighbouring places slide
    together, so whatever they share is counted once, as it should be.
    """
    root, length = np.sqrt(weight), weight.shape[-1]
    products = fft.rfft(root * slope) * fft.rfft(root * misfit).conj()
    draws = pools.sum(fft.irfft(products, length))
    information = (weight * slope**2).sum(axis=1)
    filled = pools.sum(information * (weight > 0).mean(axis=1))
    return np.asarray((draws**2).mean(axis=1) * pools.sum(information) / (filled + _TINY))


def _member_scatter(reference: Reference, pools: Pools) -> tuple[Doubles, Doubles]:
    """The members' noise per unit of information, and the variance of their shifts beyond it."""
    slope = reference.resonances @ (_SHIFTED[:, _ZERO + 1] - _SHIFTED[:, _ZERO - 1]) / (2 * STEP)
    slope = detrend(slope[:, None], reference.weight, reference.trends)[:, 0]
    pairs = zip(reference.member_misfit, reference.member_weight, strict=True)
    chance = np.array([_chance(slope, misfit, weight, pools) for misfit, weight in pairs])
    pull, information = (
        pools.sum((reference.member_weight * slope * other).sum(2).T).T
        for other in (reference.member_misfit, slope)
    )
    noise = chance.sum(axis=0) / (information.sum(axis=0) + _TINY)
    count = (information > _TINY).sum(axis=0)
    squares = (pull**2 / (information * noise + _TINY)).sum(axis=0)
    beyond = np.maximum(squares - count, 0)
    # Few members exceed their noise by luck, so only a clear excess counts in full.
    belief = beyond / (squares + _TINY)
    return noise, belief * beyond * noise / (information.sum(axis=0) + _TINY)
