"""Channels grouped into cells, and cells into overlapping apertures."""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.dsp.jit import jit

_CELLS_PER_APERTURE = 24
_CHANNELS_PER_CELL = 7


class Apertures:
    """The cable cut into cells and apertures."""

    def __init__(self, layout: Layout, aperture_m: float) -> None:
        length_m = min(layout.channels * layout.spacing_m, aperture_m)
        per_cell = length_m / _CELLS_PER_APERTURE / layout.spacing_m if layout.channels > 1 else 1
        cells = max(1, min(round(layout.channels / per_cell), layout.channels))
        edges = np.linspace(0, layout.channels, cells + 1).round().astype(np.int64)
        self.cell_sizes = np.diff(edges)
        used = int(min(self.cell_sizes.min(), _CHANNELS_PER_CELL))
        spread = (np.arange(used) + 0.5) / used
        self.channels = (edges[:-1, None] + spread * self.cell_sizes[:, None]).astype(int)
        """`[cell, channel]`: the channels that speak for each cell."""
        width = min(cells, _CELLS_PER_APERTURE)
        firsts = np.linspace(0, cells - width, math.ceil(2 * (cells - width) / width) + 1)
        self.cells = firsts.round().astype(int)[:, None] + np.arange(width)
        """`[aperture, cell]`"""
        distances_m = layout.centres_m(edges)[self.cells]
        self.centres_m = distances_m.mean(axis=1)
        self.lengths_m = np.maximum(distances_m[:, -1] - distances_m[:, 0], 1e-9)
        self.along = (distances_m - distances_m[:, :1]) / self.lengths_m[:, None]
        """`[aperture, cell]`: from 0 to 1."""


@jit
def pool(averages: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    """Each cell's median over the last axis, which a dead or spiking channel cannot move."""
    cells = out.shape[2]
    size = averages.shape[2] // cells
    ordered, count = np.empty((size, cells), np.float32), np.empty(cells, np.int64)
    for kind, band in np.ndindex(out.shape[:2]):
        values, medians = averages[kind, band], out[kind, band]
        count[:] = 0
        for member in range(size):
            for cell in range(cells):
                value = values[cell * size + member]
                ordered[member, cell] = value if value < np.inf else np.float32(np.inf)
                count[cell] += value < np.inf
        _sort_columns(ordered)
        for cell in range(cells):
            middle = ordered[count[cell] // 2, cell] + ordered[max(count[cell] - 1, 0) // 2, cell]
            medians[cell] = middle / 2 if count[cell] else np.nan


@jit
def _sort_columns(values: NDArray[np.float32]) -> None:
    """Odd-even transposition: no branches, so all columns are sorted side by side."""
    for turn in range(len(values)):
        for row in range(turn % 2, len(values) - 1, 2):
            upper, lower = values[row], values[row + 1]
            for column in range(len(upper)):
                first, second = upper[column], lower[column]
                upper[column], lower[column] = min(first, second), max(first, second)
