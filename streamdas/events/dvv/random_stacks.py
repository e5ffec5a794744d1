"""Random stacks of reference events, drawn with replacement."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lanes import LANES, filled, load, store, transpose

_SMALLEST_STACK = 5
_GROUP = 4 * LANES  # columns that are summed at once


class RandomStacks:
    """Fill the first `columns` of `references`, which has a row for each, and call it."""

    def __init__(self, count: int, columns: int, bootstraps: int) -> None:
        columns += -columns % _GROUP
        self.references = aligned_zeros(count, columns + LANES)  # with room to store past the end
        self._draws = _draws(count, bootstraps)
        self._stacks = aligned_zeros(columns, bootstraps + -bootstraps % LANES)
        self._sums = aligned_zeros(self._stacks.shape[1], _GROUP)

    def __call__(self, columns: int) -> NDArray[np.float32]:
        """`[column, stack]`, with stacks of zeros up to whole lanes."""
        _stack(self.references, *self._draws, columns, self._sums, self._stacks)
        return self._stacks[:columns]


@lru_cache(maxsize=128)
def _draws(
    count: int, bootstraps: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """Where each stack's members start, and which are drawn how often. Seeded, so they repeat."""
    generator = np.random.default_rng([count, bootstraps])
    sizes = generator.integers(min(_SMALLEST_STACK, count), count + 1, bootstraps)
    times = generator.multinomial(sizes, np.full(count, 1 / count))
    stacks, members = np.nonzero(times)
    starts = np.searchsorted(stacks, np.arange(bootstraps + 1))
    return starts, members.copy(), times[stacks, members].astype(np.float32)


@jit
def _stack(
    references: NDArray[np.float32],
    starts: NDArray[np.intp],
    members: NDArray[np.intp],
    times: NDArray[np.float32],
    columns: int,
    sums: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """Most references are not in a given stack, so this beats a matrix product."""
    for first in range(0, columns, _GROUP):
        for stack in range(len(starts) - 1):
            a = b = c = d = filled(0)
            for draw in range(starts[stack], starts[stack + 1]):
                at, weight = (
                    members[np.uint64(draw)] * references.shape[1] + first,
                    times[np.uint64(draw)],
                )
                a += weight * load(references, at)
                b += weight * load(references, at + LANES)
                c += weight * load(references, at + 2 * LANES)
                d += weight * load(references, at + 3 * LANES)
            for part, total in enumerate((a, b, c, d)):
                store(sums, stack * _GROUP + part * LANES, total)
        for stack in range(0, len(sums), LANES):
            for column in range(0, _GROUP, LANES):
                to = (first + column) * len(sums) + stack
                transpose(sums, stack * _GROUP + column, _GROUP, out, to, len(sums))
