"""From `[channel, time]` to `[time, channel]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit
from streamdas.dsp.simd.lanes import LANES, transpose


def write_columns(traces: NDArray[Any], out: NDArray[Any], first: int) -> None:
    """`out[:, first:][:, : len(traces)] = traces.T`, faster for values of four bytes."""
    columns = out[:, first : first + len(traces)]
    is_plain = traces.flags.c_contiguous and out.flags.c_contiguous and traces.dtype == out.dtype
    if not (is_plain and out.itemsize == 4 and columns.shape == traces.shape[::-1]):
        columns[:] = traces.T
        return
    _squares(traces.view(np.float32), out.view(np.float32), first)  # it only moves bits
    channels, rows = (size - size % LANES for size in traces.shape)
    columns[:, channels:], columns[rows:] = traces[channels:].T, traces[:, rows:].T


@jit
def _squares(traces: NDArray[np.float32], out: NDArray[np.float32], first: int) -> None:
    (channels, rows), width = traces.shape, out.shape[1]
    for row in range(0, rows - LANES + 1, LANES):
        for low in range(0, channels - LANES + 1, LANES):
            transpose(traces, low * rows + row, rows, out, row * width + first + low, width)
