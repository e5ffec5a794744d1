"""Spectral decomposition in bounded memory: ln observed = site + source (Andrews 1986).

The latest events are solved together, robustly, so that a disturbed first event is outvoted by
later ones. An older event is folded into sums with the source term and weights that it then has.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_RECENT_EVENTS = 16
_KEPT_SOURCES = 1000
_ROUNDS = 12
_OUTLIER_STD = 5.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """Arrays are `[column, place]`. A constant is free to move between a column's two terms."""

    site: NDArray[np.float64]
    weight: NDArray[np.float64]
    """The site term's inverse variance, if the events scatter as they were said to."""
    misfit: NDArray[np.float64]
    """The weighted sum of squared residuals."""
    count: NDArray[np.float64]
    source: NDArray[np.float64]
    """`[event, column]`, for `onsets_ns`."""


class Decomposition:
    """Each column, such as a frequency band, is a problem of its own."""

    def __init__(self, columns: int, places: int) -> None:
        self.onsets_ns = np.zeros(0, np.int64)
        self._old_sources = np.zeros((0, columns))
        self._old_sums = np.zeros((4, columns, places))
        self._values = np.zeros((0, columns, places), np.float32)
        self._weights = np.zeros((0, columns, places), np.float32)

    def add(self, onset_ns: int, values: NDArray[np.float64], std: NDArray[np.float64]) -> None:
        """Take one event's logarithms, `[column, place]`, which are NaN where unknown."""
        if len(self._values) == _RECENT_EVENTS:
            self._fold_oldest()
        known = np.isfinite(values) & (std > 0)
        event = np.where(known, [values, 1 / std**2], 0).astype(np.float32)
        self._values = np.concatenate([self._values, event[:1]])
        self._weights = np.concatenate([self._weights, event[1:]])
        self.onsets_ns = np.append(self.onsets_ns, onset_ns)[-_KEPT_SOURCES:]
        first = max(len(self._old_sources) + len(self._values) - _KEPT_SOURCES, 0)
        self._old_sources = self._old_sources[first:]

    def solve(self) -> Solution:
        source, weights = self._fit()
        count, weight, total, squares = self._old_sums + _sums(self._values - source, weights)
        site = total / np.where(count > 0, weight, np.nan)
        return Solution(
            site=site,
            weight=weight,
            misfit=np.maximum(squares - site * total, 0),
            count=count,
            source=np.concatenate([self._old_sources, _known_sources(source, weights)]),
        )

    def save(self) -> dict[str, NDArray[Any]]:
        return {
            "onsets_ns": self.onsets_ns,
            "old_sources": self._old_sources,
            "old_sums": self._old_sums,
            "values": self._values,
            "weights": self._weights,
        }

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        self.onsets_ns = state["onsets_ns"]
        self._old_sources, self._old_sums = state["old_sources"], state["old_sums"]
        self._values, self._weights = state["values"], state["weights"]

    def _fit(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The recent events' source terms and weights, by alternating reweighted means."""
        old_weight, old_total = self._old_sums[1:3].astype(np.float32)
        site = old_site = _ratio(old_total, old_weight)
        weights: NDArray[Any] = self._weights
        for _ in range(_ROUNDS):
            source = _mean(self._values - site, weights)
            own, weight = self._values - source, weights.sum(axis=0)
            recent_site = _ratio((weights * own).sum(axis=0), weight)
            # Alternating alone would take hundreds of rounds to settle on the old events' level.
            level = _mean(recent_site - old_site, _ratio(weight * old_weight, weight + old_weight))
            source, own = source + level, own - level
            site = _ratio(old_total + weight * (recent_site - level), old_weight + weight)
            # Geman and McClure's weights, under which a far outlier counts for nothing.
            weights = self._weights / (1 + self._weights * ((own - site) / _OUTLIER_STD) ** 2) ** 2
        return source, weights

    def _fold_oldest(self) -> None:
        source, weights = (part[:1] for part in self._fit())
        self._old_sums = self._old_sums + _sums(self._values[:1] - source, weights)
        self._old_sources = np.concatenate([self._old_sources, _known_sources(source, weights)])
        self._values, self._weights = self._values[1:], self._weights[1:]


def _sums(own: NDArray[np.float32], weights: NDArray[np.float32]) -> NDArray[np.float64]:
    weighted = weights.astype(float) * own
    return np.array(
        [part.sum(0, float) for part in (weights > 0, weights, weighted, weighted * own)]
    )


def _known_sources(source: NDArray[np.float32], weights: NDArray[np.float32]) -> NDArray[Any]:
    return np.where(weights.any(axis=2), source[..., 0], np.nan)


def _mean(values: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
    """Along the cable."""
    return _ratio(np.vecdot(weights, values), weights.sum(axis=-1))[..., None]


def _ratio(total: NDArray[np.float32], weight: NDArray[np.float32]) -> NDArray[Any]:
    return total / np.where(weight > 0, weight, np.float32(1))
