"""Channels grouped into cells, and cells into overlapping apertures."""

import math

import numpy as np

from streamdas.cable import Layout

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
