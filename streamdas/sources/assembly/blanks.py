"""Rows that were never written: their zeros or NaN must not pass for data."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MIN_CHANNELS_FOR_ZEROS = 8  # on fewer, a row of zeros can be real


def stretches(data: NDArray[Any]) -> Iterator[tuple[int, int, bool]]:
    """Ranges of rows, and whether each is blank."""
    channels = data.shape[1]
    if channels < _MIN_CHANNELS_FOR_ZEROS:
        blank = np.isnan(data).all(axis=1)
    else:
        blank = _empty(data[:, channels // 2, None])  # a few channels settle most rows
        blank[blank] = _empty(data[blank, :: max(1, channels // 16)])
        blank[blank] = _empty(data[blank])
    edges = [0, *(np.flatnonzero(np.diff(blank)) + 1).tolist(), len(data)]
    for first, end in pairwise(edges):
        if first < end:
            yield first, end, bool(blank[first])


def _empty(rows: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(((rows == 0) | np.isnan(rows)).all(axis=1))
