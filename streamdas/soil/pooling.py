"""Which places share an estimate: those nearby, but never across the edge of a softened stretch."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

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
        totals = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, 0, float)])
        return np.asarray(totals[self.end] - totals[self.first])

    def halves(self) -> tuple["Pools", "Pools"]:
        """Both hold the place itself."""
        places = np.arange(len(self.first))
        return Pools(self.first, places + 1), Pools(places, self.end)

    def cut(self, edges: list[int]) -> "Pools":
        """An edge is the first place beyond it."""
        bounds = np.unique([0, *edges, len(self.first)])
        side = np.searchsorted(bounds, np.arange(len(self.first)), side="right")
        return Pools(np.maximum(self.first, bounds[side - 1]), np.minimum(self.end, bounds[side]))
