"""Medians of a few values, in kernels. Counting has no branches, so for a few it beats sorting."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit
from streamdas.dsp.simd.lanes import (
    LANES,
    filled,
    greater,
    if_equal,
    if_less,
    load_some,
    store_some,
)


@jit
def median(values: NDArray[np.float32]) -> np.float32:
    """Of a few values, none NaN; NaN of none."""
    return np.float32(
        (ranked(values, (len(values) - 1) // 2) + ranked(values, len(values) // 2)) / 2
    )


@jit
def ranked(values: NDArray[np.float32], rank: int) -> np.float32:
    """`sorted(values)[rank]`"""
    for value in values:
        below = equal = np.int32(0)
        for other in range(len(values)):
            below += np.int32(values[other] < value)
            equal += np.int32(values[other] == value)
        if below <= rank < below + equal:
            return np.float32(value)
    return np.float32(np.nan)


@jit
def column_medians(
    values: NDArray[np.float32], rows: int, step: int, out: NDArray[np.float32]
) -> None:
    """`out[i]` is the median of `values.flat[i + step * row]`, leaving out NaN; NaN of none."""
    for low in range(0, len(out), LANES):
        left, count = len(out) - low, filled(0)
        for row in range(rows):
            value = load_some(values, low + row * step, left)
            count += if_equal(value, value, 1, 0)
        lower = upper = filled(-np.inf)
        for row in range(rows):
            value, twice_below = load_some(values, low + row * step, left), filled(0)
            for other in range(rows):
                twice_below += if_less(load_some(values, low + other * step, left), value, 2, 0)
            lower = if_less(twice_below, count, greater(lower, value), lower)
            upper = if_less(count, twice_below, upper, greater(upper, value))
        store_some(out, low, left, if_less(0, count, (lower + upper) * 0.5, np.nan))


def neighbours_median(values: NDArray[np.floating], reach: int) -> NDArray[np.float32]:
    """Of each value and `reach` on either side, leaving out NaN."""
    padded = np.full(len(values) + 2 * reach, np.nan, np.float32)
    padded[reach : reach + len(values)] = values
    out = np.empty(len(values), np.float32)
    column_medians(padded, 2 * reach + 1, 1, out)
    return out
