"""The best model among all layerings, and then an ensemble of others that fit."""

from dataclasses import replace

import numpy as np

from streamdas.config import SiteSettings
from streamdas.site.inversion.descent import ModelFit, descend
from streamdas.site.inversion.guesses import lower_edge, scales_of
from streamdas.site.inversion.prior import Prior, draw_prior, is_wet
from streamdas.site.inversion.roots import Floats
from streamdas.site.inversion.target import CAP, Target, modes_below
from streamdas.site.model import Model
from streamdas.site.picks import UNLABELLED

_FIRST_TRIES, _BLIND_TRIES = 8, 14
_MOST_SEARCHES, _AS_LOW = 4, 0.13  # the latter in score for each pick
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
            target.take(labelled) if self._is_guided else lower_edge(target), extra=None
        )
        self._scales = scales_of(target, self._guide, settings)
        self._is_simple = bool((target.mode == 0).all()) and target.extra is None

    def bests(self, starts: list[Model]) -> list[ModelFit]:
        """The best fit, then those of other searches that must count beside it.

        Without labels a search can end in the wrong valley, so it is repeated until two end as
        low. If none do, all count, and their differences become the uncertainty.
        """
        found = [self._search(starts)]
        while not self._is_guided and len(found) < _MOST_SEARCHES:
            found = sorted([*found, self._search([])], key=lambda fit: fit.score)
            if found[1].score < found[0].score + _AS_LOW * (len(self.target.hz) + 40):
                return found[:2]
        return found

    def ensemble(self, bests: list[ModelFit]) -> list[ModelFit]:
        """Randomised maximum likelihood: each member fits its own draw of the picks and prior.

        Those are kept whose misfit is within twice the best one's, or about the picks' errors.
        """
        # Picks that scatter more than they claim to have larger errors than they claim.
        explained = np.abs(bests[0].residuals[np.isfinite(bests[0].roots_m_s)])
        target = self.target.widened(max(1.0, 1.48 * float(np.median(explained))))
        bests = [ModelFit.at(target, fit.prior, fit.parameters) for fit in bests]
        members, best = list(bests), bests[0]
        inliers = np.concatenate([best.residuals[np.abs(best.residuals) < CAP], best.extra])
        each = max(3 * float(np.mean(inliers**2)), 1.5) if self._is_guided else 0.5
        allowed = each * (len(target.hz) + len(best.extra)) + 10 * (not self._is_guided)
        for turn in range(2 * self._settings.members):
            parent = bests[turn % len(bests)]
            fit = self._member(target, parent.model, is_fresh=self._is_simple or turn % 2 == 0)
            if fit.surprise <= parent.surprise + allowed:
                members.append(fit)
            if len(members) == self._settings.members:
                break
        return members

    def is_chance(self, best: ModelFit) -> bool:
        """Whether it fits unlabelled picks hardly better than the same picks shuffled.

        A model with modes enough passes near any points at all.
        """
        if self._is_guided:
            return False
        target, gains = replace(self.target, extra=None), []
        surprise = best.surprise - best.extra @ best.extra
        for _ in range(8):
            shuffled = replace(target, velocity_m_s=self._random.permutation(target.velocity_m_s))
            gains.append(ModelFit.at(shuffled, best.prior, best.parameters).surprise - surprise)
        return bool(np.mean(gains) < min(_CHANCE_GAIN, _CHANCE_GAIN_PER_PICK * len(target.hz)))

    def _search(self, starts: list[Model]) -> ModelFit:
        """The starts only compete with the others: they are no part of the prior."""
        fits = [self._from_model(model, vary=False) for model in starts]
        fits += [self._afresh() for _ in range(_FIRST_TRIES if self._is_guided else _BLIND_TRIES)]
        bests = [min(fit.score for fit in fits)]
        for _ in range(0 if self._is_simple else 1 if self._is_guided else _GENERATIONS):
            parents = sorted(fits, key=lambda fit: fit.score)[:_PARENTS]
            fits += [self._from_model(parents[i % _PARENTS].model) for i in range(_CHILDREN)]
            bests.append(min(fit.score for fit in fits))
            if len(bests) > 2 and bests[-1] > bests[-3] - _WORTHWHILE:
                break
        return min(fits, key=lambda fit: fit.score)

    def _member(self, target: Target, parent: Model, *, is_fresh: bool) -> ModelFit:
        """Only where labels lead the way can it start far from its parent."""
        if is_fresh and self._is_guided and target.extra is None:
            prior = self._prior()
            anchor = self._random.standard_normal(len(prior.centre))
            start = prior.parameters(anchor / 2)
            if (target.mode == UNLABELLED).any():
                start = descend(self._guide, prior, start, anchor).parameters
        else:
            prior, start = self._relayer(parent, vary=True)
            anchor = self._random.standard_normal(len(prior.centre))
        moved = descend(target.perturbed(self._random), prior, start, anchor)
        return ModelFit.at(target, prior, moved.parameters)

    def _prior(self, count: int | None = None) -> Prior:
        return draw_prior(self._scales, self._settings, self._random, count)

    def _afresh(self) -> ModelFit:
        prior = self._prior()
        start = prior.parameters(0.7 * self._random.standard_normal(len(prior.centre)))
        guide = self._guide
        if (guide.mode == 0).sum() >= _FEWEST_TO_GUIDE:  # its valley is the widest
            guide = guide.take(guide.mode == 0)
        if not self._is_guided:  # outliers most easily mislead the guess at its ends
            first, cut = (self._random.uniform(0, 0.3, 2) * len(guide.hz)).astype(int)
            guide = guide.take(np.arange(first, len(guide.hz) - cut))
        if self._is_guided or self._random.random() < 0.8:
            start = descend(guide, prior, start).parameters
            if self._is_simple:
                return ModelFit.at(self.target, prior, start)
        if not self._is_guided and self._random.random() < 0.5:
            # No mode is faster than the half-space, so faster picks would never pull on it.
            start[prior.count - 1] = np.log(1.2 * np.quantile(self.target.velocity_m_s, 0.98))
            start = prior.allowed(start)
        return self._settle(prior, start)

    def _from_model(self, model: Model, *, vary: bool = True) -> ModelFit:
        return self._settle(*self._relayer(model, vary=vary))

    def _settle(self, prior: Prior, start: Floats) -> ModelFit:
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
