"""How far the reference's resonances must move to match an event's, and how sure that is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.pooling import Doubles, Pools
from streamdas.soil.reference import Members, Reference, joint, weight_of
from streamdas.soil.shifts import SHIFTS, STEP, Trials, find_edges, shifting
from streamdas.soil.spectra import FREQUENCY_HZ, Floats
from streamdas.soil.trend import Trend, detrend

_SHIFTED = shifting(SHIFTS)
_ZERO = int(np.abs(SHIFTS).argmin())
_FIRST_GUESS = -0.1
_MARGINS = (0.15, 0.07)  # how wrong the shift may be before each pass
_FITTED_AWAY = 1.2  # The fit absorbs some of the noise, so the misfit understates it.
_MIN_SIGMAS, _MIN_GAIN = 3.0, 0.3  # With less, the reference's resonances are not in the event.
_TILE_PLACES = 12  # so that their shifted spectra stay in the cache
_TINY = 1e-12
# At this length a product is quicker than an FFT. Real and imaginary parts alternate.
_FOURIER = np.fft.rfft(np.eye(len(FREQUENCY_HZ))).astype(np.complex64).view(np.float32)
_PARSEVAL = (
    np.where(np.arange(_FOURIER.shape[1]) < 2, 1, 2) / len(FREQUENCY_HZ) ** 2
)  # an odd length


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """One value for each place."""

    shift: Doubles
    variance: Doubles
    matched: NDArray[np.bool_]


class Matcher:
    """A reference, ready for any number of spectra."""

    def __init__(
        self, reference: Reference, members: Members, distance_m: Doubles, pooling_m: float
    ) -> None:
        self.resonant = reference.resonant
        self.reference, self._pools = reference, Pools.around(distance_m, pooling_m)
        self._reach = max(int((self._pools.end - self._pools.first).max()), 2)
        self._shifted = np.tensordot(reference.resonances, _SHIFTED, 1)
        self._usual_noise, self._excess = _member_scatter(reference, members, self._pools)

    def match(self, log_amplitude: Floats, seconds: Floats) -> Match:
        """Places with no `seconds` take no part."""
        spectra, weight = log_amplitude - self.reference.filter_edges, weight_of(seconds)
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
        reference = self.reference
        weight = joint(weight, _shifted_weight(reference.weight, shift, margin))
        trend = Trend(weight, reference.trends)
        event = trend.removed(spectra[:, None])[:, 0]
        weighted, (overlap, size) = (
            weight * event,
            np.empty((2, len(event), len(SHIFTS)), np.float32),
        )
        for first in range(0, len(event), _TILE_PLACES):
            tile = slice(first, first + _TILE_PLACES)
            shifted = trend.removed(self._shifted[tile], tile)
            overlap[tile] = np.matvec(shifted, weighted[tile])
            size[tile] = np.matvec(np.square(shifted, out=shifted), weight[tile])
        return _Comparison(event, trend, weight, Trials(overlap, size))

    def _noise(self, compared: "_Comparison", pools: Pools) -> tuple[Doubles, Doubles]:
        """The noise per unit of information about the shift, and that information."""
        pooled = compared.trials.pooled(pools)
        best = pooled.summit()[2]
        places = np.arange(len(best))
        around = self._shifted[places[:, None], best[:, None] + np.arange(-1, 2)]
        below, at, above = compared.trend.removed(around).swapaxes(0, 1)
        slope = (above - below) / (2 * STEP)
        misfit = compared.event - pooled.gain[places, best, None].astype(np.float32) * at
        information = pools.sum((compared.weight * slope**2).sum(axis=1)) + _TINY
        own = _chance(slope, misfit, compared.weight, pools) / information
        return _FITTED_AWAY * np.maximum(own, (own + self._usual_noise) / 2) + _TINY, information


@dataclass(frozen=True, eq=False)
class _Comparison:
    """An event without its trend, and how each shift of the reference fits it."""

    event: Floats
    trend: Trend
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
    root = np.sqrt(weight)
    weighted = root * slope
    one, other = (
        (part.astype(np.float32, copy=False) @ _FOURIER).view(np.complex64)
        for part in (weighted, root * misfit)
    )
    draws = pools.sum((one * other.conj()).view(np.float32))  # as their spectrum
    information = np.vecdot(weighted, weighted)
    filled = pools.sum(information * np.count_nonzero(weight, axis=1) / weight.shape[1])
    return np.asarray(draws**2 @ _PARSEVAL * pools.sum(information) / (filled + _TINY))


def _member_scatter(
    reference: Reference, members: Members, pools: Pools
) -> tuple[Doubles, Doubles]:
    """The members' noise per unit of information, and the variance of their shifts beyond it."""
    rise = reference.resonances @ (_SHIFTED[:, _ZERO + 1] - _SHIFTED[:, _ZERO - 1])
    slope = detrend(rise / np.float32(2 * STEP), reference.weight, reference.trends)
    chance, pull, information = np.empty((3, len(members.weight), len(slope)))
    for at, (misfit, weight) in enumerate(zip(members.misfit, members.weight, strict=True)):
        chance[at], weighted = _chance(slope, misfit, weight, pools), weight * slope
        pull[at], information[at] = (pools.sum(np.vecdot(weighted, one)) for one in (misfit, slope))
    noise = chance.sum(axis=0) / (information.sum(axis=0) + _TINY)
    count = (information > _TINY).sum(axis=0)
    squares = (pull**2 / (information * noise + _TINY)).sum(axis=0)
    beyond = np.maximum(squares - count, 0)
    # Few members exceed their noise by luck, so only a clear excess counts in full.
    belief = beyond / (squares + _TINY)
    return noise, belief * beyond * noise / (information.sum(axis=0) + _TINY)
