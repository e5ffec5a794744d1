"""The weak events' common spectrum at each place: the soil's resonances at small strain."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.statistics import running_mean, running_median
from streamdas.soil.spectra import FREQUENCY_HZ, Floats
from streamdas.soil.trend import SMOOTH, detrend, filter_edges

_MOST_SECONDS = 40.0  # However long the record, a spectrum is no exact copy of the reference.
_BIN_CORRELATION = 1.94  # summed over the neighbouring bins of a Hann taper
_MIN_PEAK_SIGMAS = 4.0
_MIN_PEAK = 0.1  # of log amplitude
_TINY = np.float32(1e-9)


def _smoother(width: float) -> Floats:
    """`[from, to]`: a Gaussian whose width is this share of the frequency."""
    distance = (FREQUENCY_HZ[:, None] - FREQUENCY_HZ) / (width * FREQUENCY_HZ)
    return np.where(np.abs(distance) < 5, np.exp(-(distance**2) / 2), 0).astype(np.float32)


_SMOOTHERS = [_smoother(width) for width in (0.015, 0.04, 0.09, 0.25)]
_NEARBY = _smoother(0.2) / _smoother(0.2).sum(axis=0)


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
    total = weights.sum(axis=0)
    level = detrend(log_amplitude[..., None, :], weights, SMOOTH[:1])[..., 0, :]
    mean = (weights * level).sum(axis=0) / (total + _TINY)
    for _ in range(4):  # Members cover different bands, so a trend depends on the stack.
        misfit = detrend((log_amplitude - mean)[..., None, :], weights, SMOOTH)[..., 0, :]
        step = (weights * misfit).sum(axis=0) / (total + _TINY)
        mean += step
    misfit -= step
    edges, edge_misfits = filter_edges(mean, total)
    mean = detrend((mean - edges)[:, None], total, SMOOTH)[:, 0]

    freedom = np.maximum((weights > 0).sum(axis=0) - 1, 0).sum(axis=1)
    scatter = (weights * misfit**2).sum(axis=(0, 2)) / np.where(freedom > 0, freedom, np.nan)
    scatter = np.nan_to_num(_BIN_CORRELATION * scatter, nan=1.0).astype(np.float32)
    resonances, resonant = _denoise(mean, total, scatter[:, None], distance_m, pooling_m)
    trends = np.vstack([SMOOTH, edge_misfits])
    others = np.maximum(total - weights, 0)
    return Reference(
        resonances=resonances,
        weight=total * ((weights > 0).sum(axis=0) >= 2),
        resonant=resonant,
        filter_edges=edges,
        trends=trends,
        member_misfit=misfit * total / (others + 1e-3),
        member_weight=joint(weights, others),
    )


def _denoise(
    mean: Floats, weight: Floats, scatter: Floats, distance_m: NDArray[np.float64], pooling_m: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Keep detail of each width as far as it exceeds chance, and say where a peak stands out."""
    sums = [weight @ kernel + 1e-3 for kernel in _SMOOTHERS]
    smooth = [(weight * mean) @ kernel / at for kernel, at in zip(_SMOOTHERS, sums, strict=True)]

    def detail(fine: int, coarse: int) -> tuple[Floats, Floats]:
        """The difference of two smoothings, and its variance by chance."""
        variance = sum(
            sign * (weight @ (_SMOOTHERS[a] * _SMOOTHERS[b])) / (sums[a] * sums[b])
            for a, b, sign in ((fine, fine, 1), (coarse, coarse, 1), (fine, coarse, -2))
        )
        return smooth[fine] - smooth[coarse], scatter * np.maximum(variance, 0) + 1e-6

    kept = smooth[-1].copy()
    for fine, coarse in pairwise(range(len(smooth))):
        values, variance = detail(fine, coarse)
        excess = running_mean((values**2 / variance) @ _NEARBY, distance_m, pooling_m)
        kept += values * np.clip(1 - 1.2 / (excess + _TINY), 0, 1)
    values, variance = detail(1, len(smooth) - 1)
    sigmas = np.where(values > _MIN_PEAK, values / np.sqrt(variance), 0).max(axis=1)
    tallest = running_median(np.where(weight.any(axis=1), sigmas, np.nan), 2)
    return kept, tallest > _MIN_PEAK_SIGMAS
