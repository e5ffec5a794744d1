"""One model of the shift through a whole earthquake, and how likely each drop is under it.

    shift in a stage = ground before + drop x (lasting share + (1 - lasting share) x drive)

Soil is soft in step with the shaking, and some of that stays. So the quiet stages, whose overtones
are sharp, tell which peak is which in the strong ones. All but the drop is integrated out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.threads import in_halves
from streamdas.soil.matching.pooling import Doubles, Indices
from streamdas.soil.matching.shifts import DAMPINGS, SHIFTS, STEP, ZERO
from streamdas.soil.spectra import Floats

FINE = 4
"""Steps of the search in each of `SHIFTS`."""
DROPS = (STEP / FINE) * np.concatenate(
    [np.arange(-336, -84, 4), np.arange(-84, -28, 2), np.arange(-28, 16), np.arange(16, 52, 2)]
)
WIDTHS = np.gradient(DROPS)
LASTING = np.array([0.0, 0.15, 0.35, 0.6, 1.0])
"""The last is a change that is there from the first stage to the end of the coda."""
BEFORE = (STEP / FINE) * np.arange(-32, 33)
"""How far the ground before may be from where it was expected."""

# Soil that softens cycle by cycle also damps. A change that is there all through need not.
_DAMPING_CHANCES = np.array([[0.1, 0.55, 0.35]] * (len(LASTING) - 1) + [[0.6, 0.3, 0.1]])
_NEGLIGIBLE = 14.0  # of log likelihood


@dataclass(frozen=True, eq=False)
class Courses:
    """Arrays have a row for each pool."""

    likelihood: Doubles
    """`[pool, lasting, drop]`: its logarithm."""
    damping: Indices
    """`[pool, lasting, drop]`: the index of the best of `DAMPINGS`, and of `BEFORE`."""
    before: Indices

    def best(self, prior: Doubles) -> tuple[Indices, Indices, Floats, Floats]:
        """The likeliest lasting share and damping as indices, drop, and ground before."""
        pools = np.arange(len(self.likelihood))
        flat = (self.likelihood + prior).reshape(len(pools), -1).argmax(axis=1)
        lasting, drop = np.divmod(flat, len(DROPS))
        at = pools, lasting, drop
        return lasting, self.damping[at], DROPS[drop], BEFORE[self.before[at]]


def courses(likelihood: Floats, gains: Doubles, before: Doubles) -> Courses:
    """From the rows' `[pool, row, trial]` likelihoods.

    `gains` is `[pool, lasting, row]`: the share of the drop that each row shows. `before` is the
    log prior of each of `BEFORE`.
    """
    tables = likelihood[..., : len(DAMPINGS) * len(SHIFTS)]
    tables = np.ascontiguousarray(tables).reshape(*tables.shape[:2], len(DAMPINGS), len(SHIFTS))
    steps = np.rint(DROPS * FINE / STEP)
    chances = np.log(_DAMPING_CHANCES).astype(np.float32)
    gains, priors = np.ascontiguousarray(gains, float), before.astype(np.float32)
    shape = (*gains.shape[:2], len(DROPS))
    found = Courses(np.empty(shape), np.zeros(shape, np.intp), np.zeros(shape, np.intp))

    def work(pools: range) -> None:
        out = found.likelihood, found.damping, found.before
        _search(np.array(pools, np.intp), tables, gains, steps, priors, chances, *out)

    in_halves(work, range(len(tables)), len(tables))
    return found


@jit
def _search(
    pools: Indices,
    tables: NDArray[np.float32],
    gains: Doubles,
    drops: Doubles,
    before: NDArray[np.float32],
    chances: NDArray[np.float32],
    out: Doubles,
    best_damping: Indices,
    best_before: Indices,
) -> None:
    _, rows, dampings, shifts = tables.shape
    nodes, count = before.shape[1], FINE * (shifts - 1) + 1
    # The dampings lie side by side, so that one long sum serves them all.
    fine = np.empty((rows, (count + 2 * nodes) * dampings), np.float32)
    prior, total = np.empty((2, nodes * dampings), np.float32)
    for pool in pools:
        for row in range(rows):
            for damping in range(dampings):
                _refine(tables[pool, row, damping], fine[row, damping::dampings], nodes)
        kept = np.flatnonzero(before[pool] > before[pool].max() - 2 * _NEGLIGIBLE)
        low, width = kept[0], (kept[-1] + 1 - kept[0]) * dampings
        for lasting in range(gains.shape[1]):
            for cell in range(width):
                prior[cell] = (
                    before[pool, low + cell // dampings] + chances[lasting, cell % dampings]
                )
            for drop in range(len(drops)):
                for cell in range(width):
                    total[cell] = prior[cell]
                for row in range(rows):
                    at = int(FINE * ZERO + drops[drop] * gains[pool, lasting, row] + 0.5)
                    values = fine[
                        row, (min(max(at, 0), count - 1) + nodes - nodes // 2 + low) * dampings :
                    ]
                    for cell in range(width):
                        total[cell] += values[cell]
                best, top, mass = 0, total[0], np.float32(0)
                for cell in range(width):
                    if total[cell] > top:
                        best, top = cell, total[cell]
                for cell in range(width):
                    mass += _rough_exp(total[cell] - top)
                out[pool, lasting, drop] = top + np.log(mass)
                best_damping[pool, lasting, drop] = best % dampings
                best_before[pool, lasting, drop] = low + best // dampings


@inlined
def _rough_exp(value: np.float32) -> np.float32:
    """To a few per cent, for values from -3 to 0, and small below. Unlike `exp` it vectorises."""
    result = max(np.float32(1) + value * np.float32(1 / 64), np.float32(0.6))
    for _ in range(6):
        result *= result
    return np.float32(result)


@jit
def _refine(coarse: NDArray[np.float32], fine: NDArray[np.float32], margin: int) -> None:
    """Cubic interpolation, with the end values carried through the margins."""
    last = len(coarse) - 1
    fine[:margin], fine[margin + FINE * last :] = coarse[0], coarse[last]
    for at in range(last):
        a, b, c, d = coarse[max(at - 1, 0)], coarse[at], coarse[at + 1], coarse[min(at + 2, last)]
        for step in range(FINE):
            part = step / FINE
            bend = 2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)
            fine[margin + FINE * at + step] = b + part * (c - a + part * bend) / 2
