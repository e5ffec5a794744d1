"""From any number of channels or samples to no more than a screen can show."""

import base64
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.statistics import nan_quantile, running_median
from streamdas.outputs.text_tables import plain
from streamdas_services.dashboard.web.query import Screen, Waiting

Doubles = NDArray[np.float64]
Json = dict[str, Any]

_LONE_PLACE_M = 50.0  # how wide a place with no neighbour is drawn
_HOLE_STEPS = 1.6  # a step this many times those around it has something missing in it


@dataclass(frozen=True, eq=False)
class Bins:
    """Runs of neighbours along one axis, each to become one pixel or more."""

    starts: NDArray[np.intp]
    ends: NDArray[np.intp]
    cells: Doubles
    """`[bin, from and to]`, in the axis's unit."""

    @classmethod
    def of(cls, cells: Doubles, most: int, low: float = -np.inf, high: float = np.inf) -> Self:
        """At most so many of the `cells` that reach into a range, and one more for each hole."""
        inside = np.flatnonzero((cells[:, 1] > low) & (cells[:, 0] < high))
        if not len(inside):
            raise Waiting("Nothing is measured in this range.")
        froms, tos = cells[inside].T
        holes = np.flatnonzero(froms[1:] - tos[:-1] > (tos[-1] - froms[0]) / most) + 1
        starts = np.union1d(inside[:: -(-len(inside) // most)], inside[holes])
        return cls.starting_at(starts, int(inside[-1]) + 1, cells)

    @classmethod
    def starting_at(cls, starts: NDArray[np.intp], end: int, cells: Doubles) -> Self:
        ends = np.append(starts[1:], end)
        return cls(starts, ends, np.column_stack([cells[starts, 0], cells[ends - 1, 1]]))

    @classmethod
    def along(cls, distances_m: Doubles, screen: Screen) -> Self:
        cells = cells_around(distances_m, lone=_LONE_PLACE_M)
        return cls.of(cells, screen.width, screen.start_m, screen.end_m)

    @property
    def middles(self) -> NDArray[np.intp]:
        return (self.starts + self.ends - 1) // 2

    def grouped(self, values: NDArray[Any]) -> NDArray[np.floating]:
        """The last axis becomes `[bin, member]`, filled up with NaN."""
        members = self.starts[:, None] + np.arange((self.ends - self.starts).max())
        inside = members < self.ends[:, None]
        return np.where(inside, values[..., members * inside], np.nan)

    def median(self, values: NDArray[Any]) -> NDArray[np.floating]:
        return nan_quantile(self.grouped(values), 0.5)

    def furthest_from_zero(self, values: NDArray[Any]) -> NDArray[np.floating]:
        """With its sign. A mean would cancel a wave, and a median would hide it."""
        grouped = self.grouped(values)
        low, high = np.fmin.reduce(grouped, -1), np.fmax.reduce(grouped, -1)
        return np.asarray(np.where(-low > high, low, high))

    def extremes(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """Where each bin has its least and its greatest value, so that a line loses no peak."""
        grouped = self.grouped(values)
        least = np.where(np.isnan(grouped), np.inf, grouped).argmin(-1)
        greatest = np.where(np.isnan(grouped), -np.inf, grouped).argmax(-1)
        return np.union1d(self.starts + least, self.starts + greatest)


def cells_around(centres: Doubles, *, holes: bool = True, lone: float = 1.0) -> Doubles:
    """`[value, from and to]`. Cells meet half way, except across a hole, which stays unpainted."""
    steps = np.diff(centres)
    if not len(steps):
        return centres[:, None] + lone * np.array([-0.5, 0.5])
    if holes and steps.max() > _HOLE_STEPS * steps.min():
        usual = running_median(steps, 3)
        steps = np.where(steps > _HOLE_STEPS * usual, usual, steps)
    halves = np.concatenate([steps[:1], steps, steps[-1:]]) / 2
    return np.column_stack([centres - halves[:-1], centres + halves[1:]])


def plain_columns(
    columns: dict[str, NDArray[Any]], chosen: NDArray[np.intp] | slice = slice(None)
) -> Json:
    """A column of mixed kinds may hold NaN, which JSON has no word for."""
    return {
        name: [None if value != value else value for value in plain(values[chosen])]
        for name, values in columns.items()
    }


def grid(values: NDArray[Any], x_cells: Doubles, y_cells: Doubles) -> Json:
    """An image, `[y, x]`. As JSON numbers it would take a hundred times as long to write."""
    packed = base64.b64encode(np.ascontiguousarray(values, "<f4").data).decode()
    return {"x": x_cells.round(6).tolist(), "y": y_cells.round(6).tolist(), "values": packed}
