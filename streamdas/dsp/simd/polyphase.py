"""The kernel of decimation."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lanes import LANES, load, load_some, store, store_some

_TILE_CHANNELS = 2560  # their open sums stay in the second cache, and their rows are long
_PHASE_TAPS = 20


def open_sums(channels: int) -> NDArray[np.float32]:
    return aligned_zeros(min(channels, _TILE_CHANNELS) // LANES + 1, _PHASE_TAPS + 1, LANES)


@jit
def filter_rows(
    data: NDArray[np.float32],
    rows: tuple[NDArray[np.int64], NDArray[np.int64]],
    taps: tuple[float, NDArray[np.float32]],
    sums: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """Rows are read once, in order, and added to the twenty outputs that they reach.

    They come in groups of one output's interval. Each pair is of phase 0, then of the others.
    """
    (firsts, others), (middle_tap, weights), channels = rows, taps, data.shape[1]
    for tile in range(0, channels, _TILE_CHANNELS):
        lows = range(tile, min(tile + _TILE_CHANNELS, channels), LANES)
        for group in range(len(others)):
            for four in range(len(weights)):
                starts, weight = others[group, four] * channels, weights[four]
                shift = LANES * (four == 0)  # a new group moves every sum one place on
                for column, low in enumerate(lows):
                    left = channels - low
                    a, b = (
                        load_some(data, starts[0] + low, left),
                        load_some(data, starts[1] + low, left),
                    )
                    c, d = (
                        load_some(data, starts[2] + low, left),
                        load_some(data, starts[3] + low, left),
                    )
                    for n in range(_PHASE_TAPS):
                        at = (column * (_PHASE_TAPS + 1) + n) * LANES
                        total = load(sums, at + shift) + weight[n, 0] * a + weight[n, 1] * b
                        store(sums, at, total + weight[n, 2] * c + weight[n, 3] * d)
            done = group - _PHASE_TAPS + 1
            if done >= 0:
                middle = firsts[done + _PHASE_TAPS // 2] * channels
                for column, low in enumerate(lows):
                    total = load(sums, column * (_PHASE_TAPS + 1) * LANES)
                    total += middle_tap * load_some(data, middle + low, channels - low)
                    store_some(out, done * channels + low, channels - low, total)
