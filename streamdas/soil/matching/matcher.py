"""Fitting the course of the shift at the places that share one length of frame."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from streamdas.dsp.statistics import running_median
from streamdas.soil.matching.comparison import Comparison, Misfit
from streamdas.soil.matching.course import BEFORE, DROPS, LASTING, WIDTHS, Courses, courses
from streamdas.soil.matching.edges import Trials, find_edges
from streamdas.soil.matching.pooling import Doubles, Indices, Pools
from streamdas.soil.matching.reading import ShiftReading, read
from streamdas.soil.matching.shifts import DAMPINGS, SHIFTS, STEP, ZERO
from streamdas.soil.spectra import FREQUENCY_HZ, Floats

QUIET_DRIVE = 0.35
"""Stages under this are the coda."""

_LONGER_POOLS = (1.0, 2.5, 6.0)  # tried in turn, until the drop is known well enough
_WELL_KNOWN, _WELL_KNOWN_SHARE = 0.016, 1 / 7
_LASTING_CHANCES = np.array([0.38, 0.3, 0.13, 0.03, 0.16])
_JUMP = 0.05  # a change of the ground that nothing has shown yet
_JUMP_CHANCE, _WRONG_NOISE_CHANCE = 0.03, 0.02
_STRAY_CHANCE = 0.1
_MATCHED, _SURELY_MATCHED = 4.5, 3.0  # log odds
_UNSURE_SIGMAS = 2.6
_LOUDEST_DRIVE = 0.6
_DEEP_DROP, _DEEP_GAIN, _VAGUE = 0.5, 0.65, 0.15
_P_PLACES, _P_SHARE = 61, 0.12
_NOISE_REACH_PLACES = 12
_PURE_GAIN, _LEAST_GAIN = 0.8, 0.4
_BUMP_PULL, _MIXED_PULL = 0.025, 0.04
_STAGES = slice(1, None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Expected:
    """What is known before the fit. Shifts count from where the ground was last seen."""

    before_std: Doubles
    drop_scale: Doubles
    """The size of drop that shaking of this strength might give."""
    is_strong: NDArray[np.bool_]
    """Else a change that is there all through the event was there before it."""
    jump_chance: Doubles
    """That such a change came unseen before it, as with rain."""
    noise_offset: Doubles
    """What the noise reads more than an earthquake does."""
    noise_std: Doubles
    """Of that; NaN where the noise has not been shown to carry the resonance."""
    coda_drive: Doubles | None = None
    """Set if the reference is this event's own coda."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """One value for each pool. Shifts are of ln velocity."""

    drop: Doubles
    std: Doubles
    sigmas: Doubles
    """How far it is from chance that there was a drop at all."""
    free_drop: Doubles
    """The drop and its deviation if nothing were expected of it."""
    free_std: Doubles
    lasting: Doubles
    """What is left of the drop in the coda, unless it is all there from start to end."""
    before: Floats
    """Where the ground was just before, beside the trials."""
    throughout: Doubles
    """The chance that it is."""
    bumps: Doubles
    """How far the shape of one source's spectrum may pull any shift."""
    matched: NDArray[np.bool_]
    maybe_p: NDArray[np.bool_]
    curve: Doubles
    """`[pool, drop]`: the log likelihood of each of `DROPS`, from its top."""
    first: Indices
    end: Indices
    noise: Doubles

    def take(self, at: Indices, other: Self, chosen: NDArray[np.bool_]) -> None:
        for field in fields(self):
            getattr(self, field.name)[at[chosen]] = getattr(other, field.name)[chosen]


class Matcher:
    """The rows that are compared are the noise before the earthquake, and then its stages."""

    def __init__(
        self,
        compared: Comparison,
        drive: Doubles,
        expected: Expected,
        distance_m: Doubles,
        pooling_m: float,
    ) -> None:
        self._compared, self._drive, self._expected = compared, drive, expected
        self._places = np.arange(len(distance_m))
        self._pools = [Pools.around(distance_m, times * pooling_m) for times in _LONGER_POOLS]
        self.uses_noise = np.zeros(len(distance_m), bool)
        self._before = self._expect_before(None)
        self._misfit, best = self._rough_fit()
        self.noise = self._read_noise()
        self._before = self._expect_before(self.noise)
        self._curves = self._along_cable(*best)
        self._edge_variance = self._cut_pools()

    def fit(self) -> Fit:
        """Over the shortest pool that settles the matter, unless its own cable disagrees."""
        found = self._fit(self._places, self._pools[0])
        for pools in self._pools[1:]:
            enough = np.maximum(_WELL_KNOWN, _WELL_KNOWN_SHARE * np.abs(found.drop))
            places = np.flatnonzero((found.free_std > enough) | ~found.matched)
            if len(places):
                wider = self._fit(places, pools)
                agrees = (
                    np.abs(wider.free_drop - found.free_drop[places]) < 2.5 * found.free_std[places]
                )
                better = agrees & (wider.free_std < found.free_std[places])
                found.take(places, wider, wider.matched & (better | ~found.matched[places]))
        # P is P all along a stretch, so the most cable tells it best.
        if len(places := np.flatnonzero(found.sigmas > 2)):
            found.maybe_p[places] |= self._fit(places, self._pools[-1]).maybe_p
        near_p = ndimage.uniform_filter1d(found.maybe_p.astype(float), _P_PLACES) > _P_SHARE
        found.maybe_p[near_p & (found.throughout > 0.5) & (found.drop < -_DEEP_DROP)] = True
        # Some deep shift fits by chance here and there. A true one fits at its neighbours too.
        failed = found.maybe_p | ~found.matched | (found.std > _VAGUE)
        is_patchy = ndimage.uniform_filter1d(failed.astype(float), _P_PLACES) > 2 * _P_SHARE
        found.matched[is_patchy & (found.drop < -0.8 * _DEEP_DROP)] = False
        if self._expected.coda_drive is not None:  # which may itself be partly P
            found.sigmas[near_p] = np.minimum(found.sigmas[near_p], _UNSURE_SIGMAS)
        found.std[...] = np.sqrt(found.std**2 + self._unevenness(found))
        return found

    def state(self, found: Fit) -> ShiftReading:
        """The shift in the coda of a strong event, or all through a weak one."""
        pools, is_soft = (
            Pools(found.first, found.end),
            self._expected.is_strong & (found.sigmas > 2),
        )
        drive = self._pooled_drive(pools)
        taken = (drive < QUIET_DRIVE) | ~is_soft[:, None]
        likelihood = self._compared.likelihood(pools, found.noise)[:, _STAGES, : len(SHIFTS)]
        reading = read((likelihood * taken[..., None]).sum(axis=1)[:, None])
        say = pools.sum(self._misfit.information[:, _STAGES]) * taken
        passing = (found.drop * (1 - found.throughout) - found.lasting) * is_soft
        passing *= (say * drive).sum(axis=1) / (say.sum(axis=1) + 1e-12)
        return ShiftReading(
            reading.shift - passing,
            np.hypot(reading.std, passing / 2),
            reading.evidence,
        )

    def _fit(self, places: Indices, pools: Pools) -> Fit:
        noise, pools = self._noise(pools)[places], pools.of(places)
        likelihood, gains, found = self._search(places, pools, noise)
        prior = self._prior(places)
        flat = prior.max(axis=2, keepdims=True) - np.log1p((DROPS / 0.2) ** 2)
        chance, free = (
            _normalised(found.likelihood + one + np.log(WIDTHS)) for one in (prior, flat)
        )
        (drop, std), (free_drop, free_std) = _moments(np.exp(chance)), _moments(np.exp(free))
        no_drop = np.log(np.clip(0.5 + DROPS / WIDTHS, 1e-300, 1))
        sigmas = -special.ndtri_exp(np.minimum(special.logsumexp(chance + no_drop, (1, 2)), -1e-9))

        drive = self._pooled_drive(pools)
        stages, is_loud = slice(-drive.shape[1], None), drive >= QUIET_DRIVE
        trial, likelihood = self._trials(found, gains, prior)[:, stages], likelihood[:, stages]
        at_best = np.take_along_axis(likelihood, trial[..., None], 2)[..., 0]
        # A damped trial is so smooth that any source can pass for it. Some stage must be sharp.
        undamped = trial % len(SHIFTS)
        sharp = np.take_along_axis(likelihood, undamped[..., None], 2)[..., 0]
        is_stray = at_best < _as_stray(likelihood)
        own = np.where(is_stray, 0, at_best)
        loud = (own * is_loud).sum(axis=1)
        # A source's broad bumps pull a broad resonance, and more so if it is mixed with something.
        gain = np.maximum(self._compared.gain(pools, trial, is_loud & ~is_stray), 0.2)
        # What pulls a whole event is also in the scatter of the weak ones, and so in `before_std`.
        throughout, bumps = np.exp(chance[:, -1]).sum(axis=1), _BUMP_PULL / self._steepness(pools)
        mixed = _MIXED_PULL * np.maximum(_PURE_GAIN / gain - 1, 0)
        pull = np.hypot(bumps * np.sqrt(1 - 0.75 * throughout), mixed)
        # A deep drop that lasts must be plain, as no stage shows the resonances where they were.
        least_gain = np.where((throughout > 0.5) & (drop < -_DEEP_DROP), _DEEP_GAIN, _LEAST_GAIN)
        is_clear = self._compared.gain(pools, undamped, (sharp > 0) & ~is_stray) > least_gain
        sigmas /= np.hypot(1, pull * sigmas / (np.abs(drop) + 1e-6))
        curve = special.logsumexp(free - flat[:, :1] - np.log(WIDTHS), axis=1)
        chance = np.exp(chance)
        return Fit(
            drop=drop,
            std=np.hypot(std, pull),
            sigmas=np.where(loud > _SURELY_MATCHED / 2, sigmas, np.minimum(sigmas, _UNSURE_SIGMAS)),
            free_drop=free_drop,
            free_std=np.hypot(free_std, pull),
            lasting=chance[:, :-1] @ DROPS @ LASTING[:-1],
            before=self._ground_before(places, found, prior),
            throughout=throughout,
            bumps=bumps,
            matched=((np.maximum(sharp, 0) * ~is_stray).sum(axis=1) > _MATCHED)
            & is_clear
            & (is_loud & ~is_stray).any(axis=1),
            maybe_p=_could_be_p(likelihood, drive, np.maximum(at_best, _as_stray(likelihood))),
            curve=curve - curve.max(axis=1, keepdims=True),
            first=pools.first.copy(),
            end=pools.end.copy(),
            noise=noise,
        )

    def _search(
        self, places: Indices, pools: Pools, noise: Doubles
    ) -> tuple[Floats, Doubles, Courses]:
        likelihood, drive = self._compared.likelihood(pools, noise), self._pooled_drive(pools)
        gains = LASTING[:, None] + (1 - LASTING[:, None]) * drive[:, None]
        if (coda := self._expected.coda_drive) is None:
            likelihood = likelihood[:, _STAGES]
        else:
            # The coda lacks the lasting part of the drop. Only the noise before can show that.
            gains = np.pad(gains, ((0, 0), (0, 0), (1, 0)))
            gains -= LASTING[:, None] + (1 - LASTING[:, None]) * coda[places, None, None]
            top = likelihood[:, 0, : len(SHIFTS)].max(axis=1, keepdims=True)
            floor = top - np.clip(0.3 * top, 0, 10)
            likelihood[:, 0] = np.logaddexp(likelihood[:, 0], floor) * self.uses_noise[places, None]
        robust = likelihood[..., : len(DAMPINGS) * len(SHIFTS)].copy()
        stages = slice(-drive.shape[1], None)
        robust[:, stages] = np.logaddexp(
            robust[:, stages], _as_stray(likelihood[:, stages])[..., None]
        )
        return likelihood, gains, courses(robust, gains, self._before[places])

    def _ground_before(self, places: Indices, found: Courses, prior: Doubles) -> Floats:
        lasting, _, drop, before = found.best(prior)
        if (coda := self._expected.coda_drive) is None:
            return before
        return before - drop * (LASTING[lasting] + (1 - LASTING[lasting]) * coda[places])

    def _prior(self, places: Indices) -> Doubles:
        """`[place, lasting, drop]`"""
        expected, prior = self._expected, np.tile(np.log(_LASTING_CHANCES), (len(places), 1))
        may_last = expected.is_strong & (self.uses_noise | (expected.coda_drive is None))
        prior[~may_last[places], -2:] = -200
        # Strong shaking can give a drop of any size. Weak shaking hardly can.
        tails = np.where(expected.is_strong, 1, 2)[places, None, None]
        sizes = DROPS / expected.drop_scale[places, None, None]
        return prior[..., None] - tails * np.log1p(sizes**2)

    def _expect_before(self, noise: ShiftReading | None) -> Doubles:
        """`[place, node]`: the log prior of each of `BEFORE`."""
        expected = self._expected
        usual, jumped = _bell(0, expected.before_std[:, None]), _bell(0, _JUMP)
        if expected.coda_drive is not None:
            if noise is not None:
                self.uses_noise = (noise.evidence > 10) & (noise.std < 0.03)
            return np.log(usual + 1e-300)
        chance = usual + (_JUMP_CHANCE if noise is None else 0) * jumped
        if noise is not None:
            shift, std = noise.where(0.04)
            std = np.hypot(std, expected.noise_std)
            self.uses_noise = ~np.isnan(std)
            heard = _bell((shift - expected.noise_offset)[:, None], std[:, None])
            heard = (usual + _JUMP_CHANCE * jumped) * heard + _WRONG_NOISE_CHANCE * usual * jumped
            unheard = usual + expected.jump_chance[:, None] * _bell(0, 1.5 * _JUMP)
            chance = np.where(self.uses_noise[:, None], heard, unheard)
        return np.log(chance / chance.sum(axis=1, keepdims=True) + 1e-300)

    def _rough_fit(self) -> tuple[Misfit, tuple[Indices, Indices, Floats, Floats]]:
        """With a guess at the noise, for the misfit that tells the true one."""
        pools = self._pools[1]
        guess = 0.5 * np.sqrt(pools.end - pools.first)
        _, gains, found = self._search(self._places, pools, guess)
        prior = self._prior(self._places)
        trial = self._trials(found, gains, prior)[:, 1 - self._drive.shape[1] :]
        heard = self._compared.likelihood(pools, guess)[:, 0, : len(SHIFTS)].argmax(axis=1)
        return Misfit(self._compared, np.column_stack([heard, trial]), pools), found.best(prior)

    def _read_noise(self) -> ShiftReading:
        pools = self._pools[1]
        noise = np.maximum(self._misfit.noise(pools, slice(1)), self._noise(pools) / 4)
        return read(self._compared.likelihood(pools, noise)[:, :1, : len(SHIFTS)])

    def _noise(self, pools: Pools) -> Doubles:
        """One pool's misfit can be small by luck, so its neighbours' has a say."""
        noise = self._misfit.noise(pools, _STAGES, self._pooled_drive(pools))
        return np.maximum(noise, (noise + running_median(noise, _NOISE_REACH_PLACES)) / 2)

    def _steepness(self, pools: Pools) -> Doubles:
        """The RMS slope of the reference along ln f, where the stages have their weight."""
        resonances, weight = (
            self._compared.resonances,
            self._compared.weight[:, _STAGES].sum(axis=1),
        )
        slope = np.gradient(resonances, np.log(FREQUENCY_HZ), axis=1)
        return (
            np.sqrt(pools.sum(np.vecdot(weight, slope**2)) / (pools.sum(weight.sum(axis=1)) + 1e-9))
            + 0.1
        )

    def _pooled_drive(self, pools: Pools) -> Doubles:
        weight = self._compared.weight[:, _STAGES].sum(axis=2) + 1e-6
        return pools.sum(weight * self._drive[:, _STAGES]) / pools.sum(weight)

    @staticmethod
    def _trials(found: Courses, gains: Doubles, prior: Doubles) -> Indices:
        """`[pool, row]`: the trial that each row is in the likeliest course."""
        lasting, damping, drop, before = found.best(prior)
        shift = before[:, None] + drop[:, None] * gains[np.arange(len(drop)), lasting]
        index = np.clip(np.rint(shift / STEP).astype(np.intp) + ZERO, 0, len(SHIFTS) - 1)
        return index + len(SHIFTS) * damping[:, None]

    def _along_cable(
        self, lasting: Indices, damping: Indices, drop: Floats, before: Floats
    ) -> Trials:
        """Each place's fit against the drop, with the course of the softest place near it."""
        near = np.clip(self._places[:, None] + np.arange(-12, 13), 0, len(drop) - 1)
        softest = near[self._places, running_median(drop, 2)[near].argmin(axis=1)]
        share = LASTING[lasting[softest], None]
        coda = self._expected.coda_drive
        gains = (1 - share) * (self._drive[:, _STAGES] - (0 if coda is None else coda[:, None]))
        gains += share * (coda is None)
        shift = before[softest, None, None] + gains[..., None] * SHIFTS
        position = np.clip(shift / STEP + ZERO, 0, len(SHIFTS) - 1.001)
        below, part = (
            position.astype(np.intp) + len(SHIFTS) * damping[softest, None, None],
            position % 1,
        )

        def summed(values: Floats) -> Floats:
            low, high = (np.take_along_axis(values[:, _STAGES], below + up, 2) for up in (0, 1))
            return np.asarray((low + part * (high - low)).sum(axis=1))

        return Trials(summed(self._compared.overlap), summed(self._compared.size))

    def _cut_pools(self) -> Doubles:
        """Gives the variance from the chance that a place lies on an edge's other side."""
        edges: list[int] = []
        variance = np.zeros(len(self._places))
        for pools in self._pools[:2]:
            reach = max(int((pools.end - pools.first).max()), 2)
            found, doubt = find_edges(self._curves, self._noise(pools), reach, edges)
            edges, variance = edges + found, variance + doubt
        self._pools = [pools.cut(edges) for pools in self._pools]
        return variance

    def _unevenness(self, found: Fit) -> Doubles:
        """Where the two halves of a pool disagree, the place may belong to either."""
        halves = []
        for half in Pools(found.first, found.end).halves():
            fit = self._curves.pooled(half).fit / self._noise(half)[:, None]
            halves.append(read(fit[:, None]))
        chance = (halves[0].std ** 2 + halves[1].std ** 2) / 2
        step = ((halves[0].shift - halves[1].shift) / 2) ** 2 - chance
        return np.maximum(step, self._edge_variance)


def _could_be_p(likelihood: Floats, drive: Doubles, at_best: Floats) -> NDArray[np.bool_]:
    """Whether P's resonances, which lie above those of S, explain the strongest stages as well.

    P's first can fall a little under an overtone of S, and so read as softening. The other stages
    may be P, or S on ground that has not changed.
    """
    raised = likelihood[..., len(DAMPINGS) * len(SHIFTS) :]
    unchanged = likelihood[..., ZERO - 1 : ZERO + 2].max(axis=2, keepdims=True)
    loudest = (drive >= _LOUDEST_DRIVE)[..., None]
    as_p = np.where(loudest, raised, np.maximum(raised, unchanged)).sum(axis=1)
    as_p[(raised * loudest).sum(axis=1) < _SURELY_MATCHED] = -np.inf
    return np.asarray(as_p.max(axis=1) > at_best.sum(axis=1) - _SURELY_MATCHED)


def _as_stray(likelihood: Floats) -> Floats:
    """`[pool, stage]`: the log odds that a stage is P or has no resonances, and says nothing."""
    as_p = likelihood[..., len(DAMPINGS) * len(SHIFTS) :].max(axis=2) - _SURELY_MATCHED
    return np.asarray(np.maximum(as_p, 0) + np.float32(np.log(_STRAY_CHANCE)))


def _bell(mean: Doubles | float, std: Doubles | float) -> Doubles:
    std = np.hypot(std, (BEFORE[1] - BEFORE[0]) / 2)
    return np.asarray(np.exp(-(((BEFORE - mean) / std) ** 2) / 2) / std)


def _normalised(log_chance: Doubles) -> Doubles:
    return np.asarray(log_chance - special.logsumexp(log_chance, (1, 2), keepdims=True))


def _moments(chance: Doubles) -> tuple[Doubles, Doubles]:
    mean = chance.sum(axis=1) @ DROPS
    return mean, np.sqrt(np.maximum(chance.sum(axis=1) @ DROPS**2 - mean**2, 1e-6))
