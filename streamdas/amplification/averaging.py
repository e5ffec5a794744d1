"""Averages of logarithms over the band and along the cable, in which NaN means absent."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.statistics import running_mean, running_median

_EDGE_STD = 3.0
_DETAIL_SHARE = 0.2  # of the variance of a place's error, that lies between the two scales
_ROUNDS = 5
_TOLERATED_STD = 0.6  # a band known less well than this counts for less than its width


def weighted_mean(
    values: NDArray[np.float64], weights: NDArray[np.floating], axis: int
) -> NDArray[np.float64]:
    weights = np.where(np.isnan(values), 0, weights)
    total = weights.sum(axis)
    return np.asarray(np.nansum(values * weights, axis) / np.where(total > 0, total, np.nan))


def band_mean(
    values: NDArray[np.float64], weight: NDArray[np.float64], share: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """The mean over bands of `[band, place]` values whose bands each have an unknown offset.

    Returns the mean, its standard deviation from the inverse variances `weight`, and the offsets.
    They are fitted with the mean, because a band heard only on soft ground has a high average.
    """
    reliable = weight / (weight + _TOLERATED_STD**-2)
    counted = share[:, None] * reliable
    mean = np.zeros(values.shape[1])
    for _ in range(_ROUNDS):
        offset = weighted_mean(values - mean, reliable, axis=1)
        mean = weighted_mean(values - offset[:, None], counted, axis=0)
    variance = (counted**2 / np.where(weight > 0, weight, 1)).sum(axis=0)
    return mean, np.sqrt(variance) / np.where(np.isnan(mean), np.nan, counted.sum(axis=0)), offset


def smooth(
    values: NDArray[np.float64],
    std: NDArray[np.float64],
    distance_m: NDArray[np.float64],
    length_m: float,
    keep_edges: bool,
) -> NDArray[np.float64]:
    """A running mean of `[column, place]` values. A place with none of its own stays NaN.

    With `keep_edges` it smooths scatter but not a real contrast: a bilateral mean, to which finer
    detail is added back as far as it stands above the errors (Lee's filter).
    """
    if not keep_edges or length_m == 0:
        return running_mean(values.T, distance_m, length_m).T
    # A lone place is bad coupling, or a stack that straddles a change of phase.
    values = np.where(np.isnan(values), np.nan, running_median(values, 1))
    coarse = _bilateral_mean(values, std, distance_m, length_m)
    detail = _bilateral_mean(values, std, distance_m, length_m / 4) - coarse
    power = running_mean(detail.T**2, distance_m, 2 * length_m).T
    from_errors = _DETAIL_SHARE * std**2
    return np.asarray(coarse + detail * (1 - from_errors / np.maximum(power, from_errors)))


def _bilateral_mean(
    values: NDArray[np.float64],
    std: NDArray[np.float64],
    distance_m: NDArray[np.float64],
    length_m: float,
) -> NDArray[np.float64]:
    """A neighbour counts by its precision, and less the more it differs beyond the errors."""
    places = np.arange(len(distance_m))
    reach = int((np.searchsorted(distance_m, distance_m + length_m / 2, "right") - places).max())
    total, weight = np.zeros((2, *values.shape))
    for shift in range(1 - reach, reach):
        other = np.clip(places + shift, 0, places[-1])
        near = (other == places + shift) & (np.abs(distance_m[other] - distance_m) <= length_m / 2)
        variance = std**2 + std[:, other] ** 2
        contrast = (values[:, other] - values) ** 2 / (_EDGE_STD**2 * variance)
        counts = np.nan_to_num(near * np.exp(-contrast) / variance)
        total += counts * np.nan_to_num(values[:, other])
        weight += counts
    return total / np.where(np.isnan(values), np.nan, weight)
