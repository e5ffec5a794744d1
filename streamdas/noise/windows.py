"""A ring buffer of half windows, kept in tiles of channels so that each is read in one sweep."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lane_fft import WIDTH, set_point
from streamdas.dsp.simd.lanes import (
    LANES,
    absolute,
    filled,
    greater,
    lesser,
    load,
    load_some,
    root,
    store,
)


@dataclass(frozen=True, eq=False)
class Window:
    halves: tuple[NDArray[np.float32], NDArray[np.float32]]
    """`[tile, time, channel]`. They hold only until the ring moves on."""
    mean: NDArray[np.float32]
    rms: NDArray[np.float32]
    """About the mean, as is the peak. NaN for a channel that holds one."""
    peak: NDArray[np.float32]
    clipped: NDArray[np.bool_]


class WindowRing:
    """Window n is samples `n * hop` to `(n + 2) * hop`. Ask only for one that was written whole."""

    def __init__(self, channels: int, hop: int, spare_samples: int = 0) -> None:
        halves = 2 - -spare_samples // hop
        self._tiles = aligned_zeros(halves, -(-channels // WIDTH), hop, WIDTH)
        self._clipped = np.zeros((halves, channels), bool)
        self._hop = hop

    @property
    def size_bytes(self) -> int:
        return self._tiles.nbytes

    def write(self, first: int, data: NDArray[np.float32], clipped: NDArray[np.bool_]) -> None:
        """Add `[time, channel]` data, from sample number `first` on."""
        for start in range(first // self._hop * self._hop, first + len(data), self._hop):
            half, rows = start // self._hop % len(self._tiles), start - first
            part = np.ascontiguousarray(data[max(rows, 0) : rows + self._hop], np.float32)
            _spread(part, max(-rows, 0), self._tiles[half])
            self._clipped[half] = clipped | (self._clipped[half] & (rows < 0))

    def window(self, number: int) -> Window:
        early, late = number % len(self._tiles), (number + 1) % len(self._tiles)
        halves, clipped = (self._tiles[early], self._tiles[late]), self._clipped[[early, late]]
        mean, rms, peak = _levels(halves)[:, : clipped.shape[1]]
        return Window(halves, mean, rms, peak, clipped[0] | clipped[1])


@jit
def _spread(data: NDArray[np.float32], first: int, tiles: NDArray[np.float32]) -> None:
    (rows, channels), hop = data.shape, tiles.shape[1]
    for some in range(0, rows, 4):  # as many rows as the processor reads ahead in
        for tile in range(len(tiles)):
            for row in range(some, min(some + 4, rows)):
                at, left = row * channels + tile * WIDTH, channels - tile * WIDTH
                one, other = load_some(data, at, left), load_some(data, at + LANES, left - LANES)
                set_point(tiles, tile * hop + first + row, one, other)


@jit
def _levels(halves: tuple[NDArray[np.float32], NDArray[np.float32]]) -> NDArray[np.float32]:
    """About the first sample, which keeps an offset from swamping the sums."""
    tiles, hop, _ = halves[0].shape
    out = np.empty((3, tiles * WIDTH), np.float32)
    for low in range(0, tiles * WIDTH, LANES):
        start = low // WIDTH * hop * WIDTH + low % WIDTH
        offset = load(halves[0], start)
        total = squares = least = most = filled(0)
        for half in halves:
            for row in range(hop):
                step = load(half, start + row * WIDTH) - offset
                total, squares = total + step, squares + step * step
                least, most = lesser(least, step), greater(most, step)
        mean = total / (2 * hop)
        store(out, low, offset + mean)
        store(out, out.shape[1] + low, root(absolute(squares / (2 * hop) - mean * mean)))
        store(out, 2 * out.shape[1] + low, greater(most - mean, mean - least))
    return out
