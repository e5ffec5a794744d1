"""The fibre's path over the ground."""

import numpy as np
from numpy.typing import NDArray

from streamdas.errors import ConfigError
from streamdas.geometry.sphere import apart_m, interpolate, to_degrees, to_vectors

_ROUNDING_M = 1e-3
# What tap tests and a hand-held GPS may be out by.
_SURVEY_ERROR_M, _SURVEY_ERROR_SHARE = 30.0, 0.1
_COILED_SHARE = 0.1  # ground covered, as a share of the fibre spent
_STEEP_SHARE = 0.5  # height gained, likewise: more than errors in heights can give a loop
_LOOP_M = (15.0, 500.0)  # shorter is rounding in the coordinates; longer may be out and back
_STRAIGHT_WITHIN_M = 8.0
_STRAIGHT_SHARE = 0.9


class Route:
    """Surveyed points joined by straight lines, on which slack loops cover no ground.

    Raises `ConfigError` for points that no fibre could join.
    """

    def __init__(
        self,
        points_m: NDArray[np.float64],
        coordinates: NDArray[np.float64],
        loops_m: NDArray[np.float64],
        heights_m: NDArray[np.float64] | None = None,
    ) -> None:
        self._points_m, self._vectors = points_m, to_vectors(coordinates)
        self._marked_m = merge_ranges(loops_m)
        ground_m = apart_m(self._vectors[:-1], self._vectors[1:])
        self._require_enough_fibre(ground_m)
        climb_m = np.zeros_like(ground_m) if heights_m is None else np.abs(np.diff(heights_m))
        self.unmarked_m = self._unmarked_loops_m(ground_m, np.nan_to_num(climb_m))
        self.loops_m = np.concatenate([self._marked_m, self.unmarked_m])

    def coordinates(self, distances_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """`[place, latitude and longitude]`; NaN beyond the surveyed points."""
        first_m, last_m = self._points_m[0] - _ROUNDING_M, self._points_m[-1] + _ROUNDING_M
        surveyed = (distances_m >= first_m) & (distances_m <= last_m)
        return np.where(surveyed[:, None], to_degrees(self._at(distances_m)), np.nan)

    def straight_m(self, start_m: float, end_m: float) -> list[tuple[float, float]]:
        """The start and end of each straight part of a stretch of fibre."""
        start_m, end_m = max(start_m, self._points_m[0]), min(end_m, self._points_m[-1])
        if start_m >= end_m:
            return []
        between = self._points_m[(self._points_m > start_m) & (self._points_m < end_m)]
        nodes_m = np.concatenate([[start_m], between, [end_m]])
        vectors = self._at(nodes_m)
        corners = _corners(nodes_m, vectors)
        firsts, lasts = corners[:-1], corners[1:]
        direct_m = apart_m(vectors[firsts], vectors[lasts])
        taut = direct_m >= _STRAIGHT_SHARE * (nodes_m[lasts] - nodes_m[firsts])
        return list(zip(nodes_m[firsts][taut], nodes_m[lasts][taut], strict=True))

    def _at(self, distances_m: NDArray[np.float64]) -> NDArray[np.float64]:
        # A trace of length is left to a loop, to keep the points in it apart.
        at_m, points_m = (self._laid_m(d) + 1e-9 * d for d in (distances_m, self._points_m))
        return interpolate(at_m, points_m, self._vectors)

    def _laid_m(self, distances_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """Distance along the fibre without the marked loops."""
        laid_m = distances_m.copy()
        for start_m, end_m in self._marked_m:
            laid_m -= np.clip(distances_m, start_m, end_m) - start_m
        return laid_m

    def _require_enough_fibre(self, ground_m: NDArray[np.float64]) -> None:
        fibre_m = np.diff(self._laid_m(self._points_m))
        spans = [
            (index, index + 1) for index in np.flatnonzero(_too_far(ground_m, fibre_m)).tolist()
        ]
        # Close points in the wrong unit are each within the error, but not end to end.
        for first, last in [*spans, (0, len(fibre_m))]:
            direct_m = apart_m(self._vectors[first], self._vectors[last])
            if _too_far(direct_m, fibre_m[first:last].sum()):
                raise ConfigError(
                    f"the points at {self._points_m[first]:g} m and {self._points_m[last]:g} m are "
                    f"{direct_m:.0f} m apart, with {fibre_m[first:last].sum():.0f} m of fibre "
                    "between them outside loops: check their coordinates and the distances' unit"
                )

    def _unmarked_loops_m(
        self, ground_m: NDArray[np.float64], climb_m: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        fibre_m = np.diff(self._laid_m(self._points_m))
        coiled = np.flatnonzero(
            (ground_m < _COILED_SHARE * fibre_m) & (climb_m < _STEEP_SHARE * fibre_m)
        )
        loops_m = merge_ranges(np.stack([self._points_m[coiled], self._points_m[coiled + 1]], 1))
        length_m = self._laid_m(loops_m[:, 1]) - self._laid_m(loops_m[:, 0])
        for start_m, end_m in loops_m[
            length_m > min(_LOOP_M[1], max(fibre_m.sum() / 2, _LOOP_M[0]))
        ]:
            raise ConfigError(
                f"the fibre from {start_m:g} m to {end_m:g} m covers almost no ground: mark it as "
                "a loop, give a borehole a depth_m column, add a point where it turns back, or "
                "check the distances' unit"
            )
        return loops_m[length_m >= _LOOP_M[0]]


def merge_ranges(ranges: NDArray[np.float64]) -> NDArray[np.float64]:
    """`[range, start and end]` in order, with those that touch made one."""
    merged: list[list[float]] = []
    for start, end in sorted(ranges.tolist()):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return np.array(merged, float).reshape(-1, 2)


def _too_far(ground_m: NDArray[np.float64], fibre_m: NDArray[np.float64]) -> NDArray[np.bool_]:
    return ground_m > fibre_m * (1 + _SURVEY_ERROR_SHARE) + _SURVEY_ERROR_M


def _corners(nodes_m: NDArray[np.float64], vectors: NDArray[np.float64]) -> list[int]:
    """The nodes between which the fibre runs evenly along a line, ends included.

    Ramer, Douglas and Peucker's splitting, measured from where even progress would be, so that
    slack and a fibre that doubles back are corners too.
    """

    def worst(first: int, last: int) -> int | None:
        ends, inside = [first, last], slice(first, last + 1)
        even = interpolate(nodes_m[inside], nodes_m[ends], vectors[ends])
        off_m = apart_m(vectors[inside], even)
        return first + int(off_m.argmax()) if off_m.max() > _STRAIGHT_WITHIN_M else None

    corners, pending = [0], [len(nodes_m) - 1]
    while pending:
        split = worst(corners[-1], pending[-1])
        if split is not None:
            pending.append(split)
            continue
        # A split can fall in mid-run, where that lies parallel to the line it was measured from.
        if len(corners) > 1 and worst(corners[-2], pending[-1]) is None:
            corners.pop()
        corners.append(pending.pop())
    return corners
