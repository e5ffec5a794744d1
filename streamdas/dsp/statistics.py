"""Robust statistics in which NaN means absent."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray


def nan_quantile(values: NDArray[Any], quantile: float) -> NDArray[Any]:
    """A quantile over the last axis; NaN, with no warning, where all are NaN.

    One vectorised sort: many times faster than `numpy.nanquantile` on many short rows.
    """
    ordered = np.sort(values, axis=-1)
    last = np.asarray(ordered.shape[-1] - 1)
    if np.isnan(ordered[..., -1]).any():  # they are sorted to the end
        last = np.maximum(last - np.isnan(ordered).sum(axis=-1), 0)
    below = np.floor(last * quantile).astype(np.intp)
    low, high = (_of_each_row(ordered, at) for at in (below, np.minimum(below + 1, last)))
    weight = (last * quantile - below).astype(ordered.dtype)
    with np.errstate(invalid="ignore"):
        return np.where(weight > 0, low * (1 - weight) + high * weight, low)


def _of_each_row(rows: NDArray[Any], at: NDArray[np.intp]) -> NDArray[Any]:
    return np.take_along_axis(rows, at[..., None], -1)[..., 0] if at.ndim else rows[..., int(at)]


def running_median(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """The median of each value and `reach` neighbours on either side, along the last axis."""
    padding = [(0, 0)] * (values.ndim - 1) + [(reach, reach)]
    padded = np.pad(values, padding, constant_values=np.nan)
    return nan_quantile(sliding_window_view(padded, 2 * reach + 1, axis=-1), 0.5)


def nan_mean(values: NDArray[Any], axis: int) -> NDArray[Any]:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis) / known.sum(axis), values.dtype)


def running_sum(
    values: NDArray[Any], distances_m: NDArray[np.float64], length_m: float
) -> NDArray[np.float64]:
    """The sum over `length_m` of cable around each place, along the first axis."""
    totals = np.concatenate([np.zeros((1, *values.shape[1:])), np.nancumsum(values, 0, float)])
    first = np.searchsorted(distances_m, distances_m - length_m / 2, side="left")
    end = np.searchsorted(distances_m, distances_m + length_m / 2, side="right")
    return np.asarray(totals[end] - totals[first])


def running_mean(
    values: NDArray[Any], distances_m: NDArray[np.float64], length_m: float
) -> NDArray[np.float64]:
    """The mean over `length_m` of cable. A place with no value of its own stays NaN."""
    known = ~np.isnan(values)
    count = np.maximum(running_sum(known, distances_m, length_m), 1)
    return np.where(known, running_sum(values, distances_m, length_m) / count, np.nan)
