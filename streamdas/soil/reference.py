"""The weak events' common spectrum at each place: the soil's resonances at small strain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from streamdas.soil.resonances import Spectra
from streamdas.soil.spectra import Floats
from streamdas.soil.trend import SMOOTH, detrend, filter_edges

_MOST_SECONDS = 40.0  # However long the record, a spectrum is no exact copy of the reference.
_BIN_CORRELATION = 1.94  # summed over the neighbouring bins of a Hann taper
_CLIFF = 2.5  # of log amplitude, over two bins
_TINY = np.float32(1e-9)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reference:
    """Arrays are `[place, frequency]`, with the members in front where there are members."""

    resonances: Floats
    """Log amplitude, without its trend and without what could be chance."""
    weight: Floats
    resonant: NDArray[np.bool_]
    filter_edges: Floats
    trends: Floats
    member_misfit: Floats
    """How each member differs from the stack of the others."""
    member_weight: Floats


def weight_of(seconds: Floats) -> Floats:
    """In proportion to the inverse variance of a log amplitude."""
    return seconds / (1 + seconds / _MOST_SECONDS)


def joint(one: Floats, other: Floats) -> Floats:
    """The weight of a difference."""
    return one * other / (one + other + _TINY)


def stack(
    log_amplitude: Floats, seconds: Floats, distance_m: NDArray[np.float64], pooling_m: float
) -> Reference:
    """From `[event, place, frequency]` arrays of at least two events."""
    weights = weight_of(seconds)
    weights *= ~_near_cliff(log_amplitude, weights)
    total = weights.sum(axis=0)
    level = detrend(log_amplitude[..., None, :], weights, SMOOTH[:1])[..., 0, :]
    mean = (weights * level).sum(axis=0) / (total + _TINY)
    for _ in range(4):  # Members cover different bands, so a trend depends on the stack.
        misfit = detrend((log_amplitude - mean)[..., None, :], weights, SMOOTH)[..., 0, :]
        step = (weights * misfit).sum(axis=0) / (total + _TINY)
        mean += step
    misfit -= step
    edges, edge_misfits = filter_edges(mean, total)

    freedom = np.maximum((weights > 0).sum(axis=0) - 1, 0).sum(axis=1)
    scatter = (weights * misfit**2).sum(axis=(0, 2)) / np.where(freedom > 0, freedom, np.nan)
    scatter = np.nan_to_num(_BIN_CORRELATION * scatter, nan=1.0).astype(np.float32)
    level = detrend((mean - edges)[:, None], total, SMOOTH)[:, 0]
    flat = Spectra(level, total, scatter)
    trends = np.vstack([SMOOTH, edge_misfits])
    others = np.maximum(total - weights, 0)
    return Reference(
        resonances=flat.denoised(distance_m, pooling_m),
        weight=total * ((weights > 0).sum(axis=0) >= 2),
        resonant=flat.has_peak() & flat.has_flank(mean - level),
        filter_edges=edges,
        trends=trends,
        member_misfit=misfit * total / (others + 1e-3),
        member_weight=joint(weights, others),
    )


def _near_cliff(log_amplitude: Floats, weights: Floats) -> NDArray[np.bool_]:
    """Frequencies at which the whole cable's spectrum changes faster than any soil's could."""
    both = np.minimum(weights[..., 2:], weights[..., :-2])
    change = (both * (log_amplitude[..., 2:] - log_amplitude[..., :-2])).sum(axis=(0, 1))
    steep = np.abs(change) > _CLIFF * both.sum(axis=(0, 1))
    return np.asarray(ndimage.binary_dilation(np.pad(steep, 1), iterations=3))
