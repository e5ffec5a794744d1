"""Which places share an estimate: those nearby, but never across the edge of a softened stretch."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit

Doubles = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Pools:
    """For each place, a range of places."""

    first: Indices
    end: Indices

    @classmethod
    def around(cls, distance_m: Doubles, length_m: float) -> Self:
        return cls(
            np.searchsorted(distance_m, distance_m - length_m / 2, side="left"),
            np.searchsorted(distance_m, distance_m + length_m / 2, side="right"),
        )

    def sum(self, values: NDArray[Any]) -> Doubles:
        """Along the first axis."""
        rows = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
        return _sums(rows, self.first, self.end).reshape(len(self.first), *values.shape[1:])

    def of(self, places: Indices) -> "Pools":
        return Pools(self.first[places], self.end[places])

    def halves(self) -> tuple["Pools", "Pools"]:
        """Both hold the place itself."""
        places = np.arange(len(self.first))
        return Pools(self.first, places + 1), Pools(places, self.end)

    def cut(self, edges: list[int]) -> "Pools":
        """An edge is the first place beyond it."""
        bounds = np.unique([0, *edges, len(self.first)])
        side = np.searchsorted(bounds, np.arange(len(self.first)), side="right")
        return Pools(np.maximum(self.first, bounds[side - 1]), np.minimum(self.end, bounds[side]))


@jit
def _sums(values: NDArray[np.float32], first: Indices, end: Indices) -> Doubles:
    """NumPy's running sum goes down one column at a time, which is several times slower."""
    totals, out = (
        np.empty((len(values) + 1, values.shape[1])),
        np.empty((len(first), values.shape[1])),
    )
    for column in range(values.shape[1]):
        totals[0, column] = 0
    for row in range(len(values)):
        for column in range(values.shape[1]):
            totals[row + 1, column] = totals[row, column] + values[row, column]
    for row in range(len(first)):
        high, low = totals[end[row]], totals[first[row]]
        for column in range(values.shape[1]):
            out[row, column] = high[column] - low[column]
    return out
