"""Which channels are correlated, and which trace each pair is summed into."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config import NoiseSettings

# Denser channels are thinned: their pairs grow as the square, and see the same ground.
_MAX_SUBARRAY_CHANNELS = 50


@dataclass(frozen=True, eq=False)
class Pairs:
    """Traces in groups: virtual shot gathers, or subarrays.

    Trace t sums the pairs `edges[t]:edges[t + 1]` of `first` and `second`. Group g has the traces
    from `g * width` on, in order of offset; near the cable's end some have no pairs.
    """

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    edges: NDArray[np.int64]
    distances_m: NDArray[np.float64]
    """`[group]`: a gather's source, or a subarray's middle."""
    offsets_m: NDArray[np.float64]
    """`[group, trace]`, NaN where there is no pair."""


def gather_pairs(layout: Layout, settings: NoiseSettings) -> Pairs:
    """Each virtual source with itself and the channels beyond it."""
    sources = np.arange(0, max(layout.channels - 1, 1), settings.source_every)
    width = min(settings.receivers, layout.channels)
    first, step = np.repeat(sources, width), np.tile(np.arange(width), len(sources))
    trace = np.flatnonzero(first + step < layout.channels)
    second = first[trace] + step[trace]
    return _pairs(layout, first[trace], second, trace, layout.distances_m[sources], width)


def subarray_pairs(layout: Layout, settings: NoiseSettings) -> Pairs:
    """All pairs within each stretch of cable, binned by offset."""
    edges = layout.groups(settings.subarray_m)
    stride = -(-int(np.diff(edges).max()) // _MAX_SUBARRAY_CHANNELS)
    bin_m = stride * layout.spacing_m if layout.channels > 1 else 1.0
    parts = []
    for group in range(len(edges) - 1):
        channels = np.arange(edges[group], edges[group + 1], stride)
        near, far = np.triu_indices(len(channels))
        parts.append([channels[near], channels[far], np.full(len(near), group)])
    first, second, groups = np.concatenate(parts, axis=1)
    bins = np.round((layout.distances_m[second] - layout.distances_m[first]) / bin_m).astype(int)
    width = int(bins.max()) + 1
    return _pairs(layout, first, second, groups * width + bins, layout.centres_m(edges), width)


def _pairs(
    layout: Layout,
    first: NDArray[np.int64],
    second: NDArray[np.int64],
    trace: NDArray[np.int64],
    distances_m: NDArray[np.float64],
    width: int,
) -> Pairs:
    traces, order = len(distances_m) * width, np.argsort(trace, kind="stable")
    counts = np.bincount(trace, minlength=traces)
    total_m = np.bincount(trace, layout.distances_m[second] - layout.distances_m[first], traces)
    offsets_m = np.where(counts > 0, total_m / np.maximum(counts, 1), np.nan)
    edges = np.concatenate([[0], np.cumsum(counts)])
    return Pairs(first[order], second[order], edges, distances_m, offsets_m.reshape(-1, width))
