"""Which channels are correlated, and which trace each pair is summed into."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config import NoiseSettings

# Denser channels are thinned: their pairs grow as the square, and see the same ground.
_MAX_SUBARRAY_CHANNELS = 56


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


def section_numbers(layout: Layout, straight: Sequence[slice] | None) -> NDArray[np.int64]:
    """Each channel's straight section, or -1 outside them. None takes the cable as straight."""
    sections = np.full(layout.channels, -1)
    for number, channels in enumerate([slice(None)] if straight is None else straight):
        sections[channels] = number
    return sections


def subarray_edges(
    layout: Layout, sections: NDArray[np.int64], length_m: float
) -> NDArray[np.int64]:
    """Cut each section into equal stretches, so that no stub is left at its end."""
    edges = [0]
    for first, end in pairwise([0, *(np.flatnonzero(np.diff(sections)) + 1), layout.channels]):
        section = Layout(layout.distances_m[first:end])
        whole_m = np.ptp(section.distances_m) + (section.spacing_m if end > first + 1 else 1.0)
        edges += list(first + section.groups(whole_m / max(1, round(whole_m / length_m)))[1:])
    return np.array(edges)


def thinned(layout: Layout, edges: NDArray[np.int64]) -> tuple[list[NDArray[np.int64]], float]:
    """The channels that each subarray uses, and their spacing."""
    stride = -(-int(np.median(np.diff(edges))) // _MAX_SUBARRAY_CHANNELS)
    step_m = stride * layout.spacing_m if layout.channels > 1 else 1.0
    return [np.arange(first, end, stride) for first, end in pairwise(edges)], step_m


def gather_pairs(layout: Layout, sections: NDArray[np.int64], settings: NoiseSettings) -> Pairs:
    """Each virtual source with itself and the channels beyond it in its section."""
    sources = np.arange(0, max(layout.channels - 1, 1), settings.source_every)
    width = min(settings.receivers, layout.channels)
    first, step = np.repeat(sources, width), np.tile(np.arange(width), len(sources))
    trace = np.flatnonzero(first + step < layout.channels)
    trace = trace[_in_line(sections, first[trace], first[trace] + step[trace])]
    second = first[trace] + step[trace]
    return _pairs(layout, first[trace], second, trace, layout.distances_m[sources], width)


def subarray_pairs(layout: Layout, sections: NDArray[np.int64], edges: NDArray[np.int64]) -> Pairs:
    """All pairs within each straight stretch of cable, binned by offset."""
    subarrays, bin_m = thinned(layout, edges)
    parts = []
    for group, channels in enumerate(subarrays):
        near, far = np.triu_indices(len(channels))
        parts.append([channels[near], channels[far], np.full(len(near), group)])
    every = np.concatenate(parts, axis=1)
    first, second, groups = every[:, _in_line(sections, every[0], every[1])]
    bins = np.round((layout.distances_m[second] - layout.distances_m[first]) / bin_m).astype(int)
    width = int(bins.max()) + 1
    return _pairs(layout, first, second, groups * width + bins, layout.centres_m(edges), width)


def _in_line(
    sections: NDArray[np.int64], first: NDArray[np.int64], second: NDArray[np.int64]
) -> NDArray[np.bool_]:
    same = (sections[first] == sections[second]) & (sections[first] >= 0)
    return np.asarray(same | (first == second))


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
