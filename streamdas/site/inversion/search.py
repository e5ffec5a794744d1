"""The best model among all layerings, and then an ensemble of others that fit."""

from dataclasses import replace

import numpy as np

from streamdas.config import SiteSettings
from streamdas.site.inversion.descent import Fit, descend
from streamdas.site.inversion.prior import Prior, Scales, draw_prior, is_wet
from streamdas.site.inversion.roots import Floats
from streamdas.site.inversion.target import CAP, Target, modes_below
from streamdas.site.model import Model
from streamdas.site.picks import UNLABELLED

_FIRST_TRIES = 8
_GENERATIONS, _CHILDREN, _PARENTS = 8, 8, 4  # where no label says which valley to descend
_WORTHWHILE = 6.0  # a gain of score in two generations
_FEWEST_TO_GUIDE = 4
_STAGES = (0.3, 0.55, 0.8)
_CHANCE_GAIN, _CHANCE_GAIN_PER_PICK = 130.0, 5.0  # random points gained up to 95, or 3 each


class Search:
    def __init__(self, target: Target, settings: SiteSettings, seed: int) -> None:
        self.target, self._settings = target, settings
        self._random = np.random.default_rng(seed)
        labelled = target.mode != UNLABELLED
        self._is_guided = labelled.sum() >= max(_FEWEST_TO_GUIDE, len(labelled) / 4)
        self._guide = replace(
            target.take(labelled) if self._is_guided else _lower_edge(target), extra=None
        )
        self._scales = _scales(target, self._guide, settings)

    def best(self, starts: list[Model]) -> Fit:
        """The starts only compete with the others: they are no part of the prior."""
        fits = [self._from_model(model, vary=False) for model in starts]
        fits += [self._afresh() for _ in range(_FIRST_TRIES * (1 if self._is_guided else 2))]
        is_simple = (self.target.mode == 0).all() and self.target.extra is None
        bests = [min(fit.score for fit in fits)]
        for _ in range(0 if is_simple else 1 if self._is_guided else _GENERATIONS):
            parents = sorted(fits, key=lambda fit: fit.score)[:_PARENTS]
            fits += [self._from_model(parents[i % _PARENTS].model) for i in range(_CHILDREN)]
            bests.append(min(fit.score for fit in fits))
            if len(bests) > 2 and bests[-1] > bests[-3] - _WORTHWHILE:
                break
        return min(fits, key=lambda fit: fit.score)

    def ensemble(self, best: Fit) -> list[Fit]:
        """Randomised maximum likelihood: each member fits its own draw of the picks and prior.

        Those are kept whose misfit is within twice the best one's, or within the picks' errors.
        """
        # Picks that scatter more than they claim to have larger errors than they claim.
        explained = np.abs(best.residuals[np.isfinite(best.roots_m_s)])
        target = self.target.widened(max(1.0, 1.48 * float(np.median(explained))))
        best = Fit.at(target, best.prior, best.parameters)
        values = len(target.hz) + len(best.extra)
        inliers = np.concatenate([best.residuals[np.abs(best.residuals) < CAP], best.extra])
        allowed = (
            values * max(3 * float(np.mean(inliers**2)), 1.5)
            if self._is_guided
            else values * 0.5 + 10
        )
        members = [best]
        for _ in range(2 * self._settings.members):
            if (
                self._is_guided
                and (len(members) % 2 or (target.mode == 0).all())
                and target.extra is None
            ):
                prior = self._prior()
                anchor = self._random.standard_normal(len(prior.centre))
                start = prior.parameters(anchor / 2)
                if not (target.mode >= 0).all():
                    start = descend(self._guide, prior, start, anchor).parameters
            else:
                prior, start = self._relayer(best.model, vary=True)
                anchor = self._random.standard_normal(len(prior.centre))
            moved = descend(target.perturbed(self._random), prior, start, anchor)
            fit = Fit.at(target, prior, moved.parameters)
            if fit.surprise <= best.surprise + allowed:
                members.append(fit)
            if len(members) == self._settings.members:
                break
        return members

    def is_chance(self, best: Fit) -> bool:
        """Whether it fits unlabelled picks hardly better than the same picks shuffled.

        A model with modes enough passes near any points at all.
        """
        if self._is_guided:
            return False
        target, gains = replace(self.target, extra=None), []
        surprise = best.surprise - best.extra @ best.extra
        for _ in range(8):
            shuffled = replace(target, velocity_m_s=self._random.permutation(target.velocity_m_s))
            gains.append(Fit.at(shuffled, best.prior, best.parameters).surprise - surprise)
        return bool(np.mean(gains) < min(_CHANCE_GAIN, _CHANCE_GAIN_PER_PICK * len(target.hz)))

    def _prior(self, count: int | None = None) -> Prior:
        return draw_prior(self._scales, self._settings, self._random, count)

    def _afresh(self) -> Fit:
        prior = self._prior()
        start = prior.parameters(0.7 * self._random.standard_normal(len(prior.centre)))
        guide = self._guide
        if (guide.mode == 0).sum() >= _FEWEST_TO_GUIDE:  # its valley is the widest
            guide = guide.take(guide.mode == 0)
        if self._is_guided or self._random.random() < 0.8:
            start = descend(guide, prior, start).parameters
            if len(guide.hz) == len(self.target.hz) and self._is_guided and not self.target.extra:
                return Fit.at(self.target, prior, start)
        return self._settle(prior, start)

    def _from_model(self, model: Model, *, vary: bool = True) -> Fit:
        return self._settle(*self._relayer(model, vary=vary))

    def _settle(self, prior: Prior, start: Floats) -> Fit:
        """Low modes first and with a wide cap, as high ones soon slip onto their neighbours."""
        target, wide = self.target, self._random.uniform(1.5, 3)
        for share in () if self._is_guided else _STAGES[self._random.integers(2) :]:
            order = np.argsort(modes_below(prior.layers(start), target.hz, target.velocity_m_s))
            low = target.take(np.sort(order[: max(int(share * len(order)), 10)]))
            start = descend(
                replace(low.widened(wide), extra=None), prior, start, steps=5
            ).parameters
        return descend(target, prior, start)

    def _relayer(self, model: Model, *, vary: bool) -> tuple[Prior, Floats]:
        """A model in a new prior, with an interface taken out, one put in, both or neither."""
        random, scales = self._random, self._scales
        depths_m = model.tops_m[1:]
        if vary and len(depths_m) > 1 and random.random() < 0.4:
            depths_m = np.delete(depths_m, random.integers(len(depths_m)))
        if not len(depths_m) or (vary and len(depths_m) < 9 and random.random() < 0.6):
            added = random.uniform(np.log(scales.shallowest_m / 2), np.log(scales.deepest_m))
            depths_m = np.sort([*depths_m, np.exp(added)])
        prior = self._prior(len(depths_m) + 1)
        thickness_m = np.maximum(np.diff(depths_m, prepend=0), 0.01)
        if prior.count != len(depths_m) + 1 or (vary and not prior.in_steps):
            thickness_m = np.exp(
                prior.parameters(random.standard_normal(len(prior.centre)))[prior.count : -1]
            )
        if not self._settings.water_depth_m and (not vary or random.random() < 0.7):
            table_m = model.tops_m[is_wet(model)].min(initial=np.inf)
            middles_m = np.cumsum([*thickness_m, thickness_m.sum()]) - np.append(thickness_m, 0) / 2
            prior = replace(prior, first_wet=int(np.searchsorted(middles_m, table_m)))
        return prior, prior.like(model, thickness_m)


def _lower_edge(target: Target) -> Target:
    """A guess at the fundamental mode, from the slowest pick in each band of frequency.

    Of those, the longest chain that hardly slows as frequency falls leaves most outliers out.
    """
    bands = np.floor(np.log(target.hz) / max(np.ptp(np.log(target.hz)) / 30, 0.02))
    order = np.lexsort([target.velocity_m_s, -bands])
    chains: list[list[int]] = []
    for row in order[np.diff(bands[order], prepend=np.inf) != 0]:
        rises = np.log(target.velocity_m_s[row] / target.velocity_m_s)
        steepest = 0.05 + 3 * np.log(target.hz / target.hz[row])
        before = [chain for chain in chains if -0.05 < rises[chain[-1]] < steepest[chain[-1]]]
        chains.append([*max(before, key=len, default=[]), row])
    edge = target.take(np.array(max(chains, key=len)))
    return replace(edge, mode=np.zeros_like(edge.mode), error=np.maximum(edge.error, 0.03))


def _scales(target: Target, guide: Target, settings: SiteSettings) -> Scales:
    slow_m_s, fast_m_s = (
        np.quantile(guide.velocity_m_s, 0.1),
        np.quantile(target.velocity_m_s, 0.97),
    )
    shortest_m, longest_m = (
        np.quantile(guide.wavelength_m, 0.03),
        np.quantile(target.wavelength_m, 0.98),
    )
    deepest_m = settings.max_depth_m or max(0.8 * longest_m, shortest_m)
    return Scales(
        top_vs_m_s=float(slow_m_s),
        rise=max(float(np.log(fast_m_s / slow_m_s)) + 0.3, 0.5),
        shallowest_m=float(min(shortest_m / 5, deepest_m / 8)),
        deepest_m=float(deepest_m),
    )
