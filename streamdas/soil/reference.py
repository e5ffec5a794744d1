"""The weak events' common spectrum at each place: the soil's resonances at small strain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from streamdas.soil.resonances import Spectra
from streamdas.soil.spectra import Floats
from streamdas.soil.trend import SMOOTH, Trend, detrend, filter_edges

_MOST_SECONDS = 40.0  # However long the record, a spectrum is no exact copy of the reference.
_BIN_CORRELATION = 1.94  # summed over the neighbouring bins of a Hann taper
_CLIFF = 2.5  # of log amplitude, over two bins
_TILE_SPECTRA = 800  # worked on at once, so that they stay in the cache
_TINY = np.float32(1e-9)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reference:
    """Arrays are `[place, frequency]`."""

    resonances: Floats
    """Log amplitude, without its trend and without what could be chance."""
    weight: Floats
    resonant: NDArray[np.bool_]
    filter_edges: Floats
    trends: Floats


@dataclass(frozen=True, eq=False)
class Members:
    """`[member, place, frequency]`: how each differs from the stack of the others."""

    misfit: Floats
    weight: Floats


def weight_of(seconds: Floats) -> Floats:
    """In proportion to the inverse variance of a log amplitude."""
    return seconds / (1 + seconds / _MOST_SECONDS)


def joint(one: Floats, other: Floats) -> Floats:
    """The weight of a difference."""
    return one * other / (one + other + _TINY)


def stack(
    log_amplitude: Floats, seconds: Floats, distance_m: NDArray[np.float64], pooling_m: float
) -> tuple[Reference, Members]:
    """From `[event, place, frequency]` arrays of at least two events, which it overwrites."""
    step = max(_TILE_SPECTRA // len(seconds), 1)
    tiles = [slice(first, first + step) for first in range(0, len(distance_m), step)]
    for one in seconds:
        one[...] = weight_of(one)
    members = Members(log_amplitude, seconds)
    steady = ~_near_cliff(log_amplitude, members.weight)
    parts = [_stack_tile(log_amplitude[:, tile], seconds[:, tile], steady) for tile in tiles]
    mean, total, count, squares = map(np.concatenate, zip(*parts, strict=True))
    edges, edge_misfits = filter_edges(mean, total)

    freedom = np.maximum(count - 1, 0).sum(axis=1)
    scatter = squares / np.where(freedom > 0, freedom, np.nan)
    scatter = np.nan_to_num(_BIN_CORRELATION * scatter, nan=1.0).astype(np.float32)
    level = detrend(mean - edges, total, SMOOTH)
    flat = Spectra(level, total, scatter)
    reference = Reference(
        resonances=flat.denoised(distance_m, pooling_m),
        weight=total * (count >= 2),
        resonant=flat.has_peak() & flat.has_flank(mean - level),
        filter_edges=edges,
        trends=np.vstack([SMOOTH, edge_misfits]),
    )
    return reference, members


def _stack_tile(
    log_amplitude: Floats, weight: Floats, steady: NDArray[np.bool_]
) -> tuple[NDArray[Any], ...]:
    """The mean, its weight, its count and the squared misfit. The inputs become `Members`."""
    spectra, weights = np.ascontiguousarray(log_amplitude), weight * steady
    total, trend = weights.sum(axis=0), Trend(weights, SMOOTH)

    def mean_of(values: Floats) -> Floats:
        return np.asarray(np.einsum("epf,epf->pf", weights, values) / (total + _TINY))

    mean = mean_of(detrend(spectra, weights, SMOOTH[:1]))
    for _ in range(4):  # Members cover different bands, so a trend depends on the stack.
        misfit = trend.removed((spectra - mean)[..., None, :])[..., 0, :]
        step = mean_of(misfit)
        mean += step
    misfit -= step
    others = np.maximum(total - weights, 0)
    log_amplitude[...], weight[...] = misfit * total / (others + 1e-3), joint(weights, others)
    squares = np.vecdot(weights * misfit, misfit).sum(axis=0)
    return mean, total, (weights > 0).sum(axis=0), squares


def _near_cliff(log_amplitude: Floats, weights: Floats) -> NDArray[np.bool_]:
    """Frequencies at which the whole cable's spectrum changes faster than any soil's could."""
    change, total = np.zeros((2, weights.shape[-1] - 2))
    for spectra, weight in zip(log_amplitude, weights, strict=True):
        both = np.minimum(weight[:, 2:], weight[:, :-2])
        change += np.einsum("pf,pf->f", both, spectra[:, 2:] - spectra[:, :-2])
        total += both.sum(axis=0)
    steep = np.abs(change) > _CLIFF * total
    return np.asarray(ndimage.binary_dilation(np.pad(steep, 1), iterations=3))
