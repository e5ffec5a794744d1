"""Where the drop steps along the cable, so that no estimate is pooled across the step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from streamdas.soil.matching.pooling import Doubles, Indices, Pools
from streamdas.soil.matching.shifts import SHIFTS, STEP
from streamdas.soil.spectra import Floats

_EDGE_SIGMAS = 4.0
_LEAST_EDGE = 0.04
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Trials:
    """`[place, shift]` weighted sums of event x reference, and of the reference squared."""

    overlap: Floats
    size: Floats

    def pooled(self, pools: Pools) -> "Trials":
        return Trials(pools.sum(self.overlap), pools.sum(self.size))

    @cached_property
    def fit(self) -> Floats:
        """Half the sum of squares that a trial explains. Its gain is free, as damping rises too."""
        return np.maximum(self.overlap, 0) ** 2 / (2 * self.size + _TINY)

    @property
    def gain(self) -> Floats:
        return self.overlap / (self.size + _TINY)

    def summit(self) -> tuple[Doubles, Doubles, Indices]:
        """The shift and curvature of a parabola through the best trial, and that trial's index."""
        fit = self.fit
        best = np.clip(fit.argmax(axis=1), 1, len(SHIFTS) - 2)
        below, top, above = (fit[np.arange(len(fit)), best + side] for side in (-1, 0, 1))
        bend = 2 * top - below - above
        offset = np.clip((above - below) / (2 * np.maximum(bend, _TINY)), -1, 1)
        return SHIFTS[best] + STEP * offset, bend / STEP**2, best


def find_edges(
    trials: Trials, noise: Doubles, reach: int, known: list[int]
) -> tuple[list[int], Doubles]:
    """Where two shifts, of `reach` places each, fit far better than one, near no `known` edge.

    Also gives each place's variance from the chance that it lies on an edge's other side.
    """
    places = np.arange(len(noise))
    first, end = np.maximum(places - reach, 0), np.minimum(places + reach, len(places))
    sides = [trials.pooled(Pools(*ends)) for ends in ((first, places), (places, end))]
    both = trials.pooled(Pools(first, end))
    evidence = (sum(side.fit.max(axis=1) for side in sides) - both.fit.max(axis=1)) / noise
    (before, _, _), (after, _, _) = summits = [side.summit() for side in sides]
    clear = (evidence > _EDGE_SIGMAS**2 / 2) & (np.abs(after - before) > _LEAST_EDGE)
    clear &= evidence == ndimage.maximum_filter1d(evidence, 2 * reach - 1)
    clear &= (np.abs(places[:, None] - np.array(known, int)) >= reach).all(axis=1)

    edges, variance = [], np.zeros(len(places))
    for at in np.flatnonzero(clear):
        near, explained = slice(first[at], end[at]), []
        for side, (_, _, best) in zip(sides, summits, strict=True):
            gain = side.gain[at, best[at]]
            overlap, size = trials.overlap[near, best[at]], trials.size[near, best[at]]
            explained.append(gain * overlap - gain**2 * size / 2)
        score = np.cumsum(np.append(0, explained[0] - explained[1])) / noise[at]
        chance = np.exp(score - score.max())
        beyond = np.cumsum(chance / chance.sum())[:-1]
        edges.append(int(first[at] + (beyond < 0.5).sum()))
        variance[near] += np.minimum(beyond, 1 - beyond) * (after[at] - before[at]) ** 2
    return edges, variance
