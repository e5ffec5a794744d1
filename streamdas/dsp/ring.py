"""A preallocated buffer of the latest data."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch


class RingBuffer:
    """The last `capacity` samples of one epoch, by sample number. Missing ones read as NaN."""

    def __init__(self, epoch: Epoch, capacity: int) -> None:
        self._data = np.empty((capacity, epoch.layout.channels), np.float32)
        self._clips: deque[tuple[int, int, NDArray[np.bool_]]] = deque()
        self._runs: deque[tuple[int, int]] = deque()
        self._latest: Block | None = None

    def write(self, block: Block) -> None:
        """Add a block that is later than the last and no longer than the buffer."""
        first, end = block.first_index, block.end_index
        if len(block.data) > len(self._data) or (self._runs and first < self._runs[-1][1]):
            raise ValueError("a ring buffer takes blocks in order, and none longer than itself")
        for ring_rows, rows in self._segments(first, end, first):
            self._data[ring_rows] = block.data[rows]
        continues = self._runs and self._runs[-1][1] == first
        self._runs.append((self._runs.pop()[0] if continues else first, end))
        if block.clipped.any():
            self._clips.append((first, end, block.clipped))
        for spans in (self._runs, self._clips):
            while spans and spans[0][1] <= end - len(self._data):
                spans.popleft()
        self._latest = block

    def held(self, first: int, end: int) -> list[tuple[int, int]]:
        """The unbroken runs of samples held between two sample numbers."""
        if self._runs:
            first = max(first, self._runs[-1][1] - len(self._data))
        runs = [(max(low, first), min(high, end)) for low, high in self._runs]
        return [(low, high) for low, high in runs if low < high]

    def is_whole(self, first: int, end: int) -> bool:
        return self.held(first, end) == [(first, end)]

    def read(self, first: int, end: int) -> Block:
        """A copy of the samples between two numbers, with the channels that clipped there."""
        data = np.empty((end - first, self._data.shape[1]), np.float32)
        if not self.is_whole(first, end):
            data.fill(np.nan)
        for low, high in self.held(first, end):
            for ring_rows, rows in self._segments(low, high, first):
                data[rows] = self._data[ring_rows]
        return self._block(data, first, end)

    def peek(self, first: int, end: int) -> Block:
        """As `read`, with no copy if it can be helped. It holds only until the next `write`."""
        (rows, _), *wrapped = self._segments(first, end, first)
        if wrapped or not self.is_whole(first, end):
            return self.read(first, end)
        return self._block(self._data[rows], first, end)

    def clipped(self, first: int, end: int) -> NDArray[np.bool_]:
        """The channels that clipped in any block with a sample between two numbers."""
        clipped = np.zeros(self._data.shape[1], bool)
        for low, high, flags in self._clips:
            if max(low, first) < min(high, end):
                clipped |= flags
        return clipped

    def _block(self, data: NDArray[np.float32], first: int, end: int) -> Block:
        if self._latest is None:
            raise ValueError("the ring buffer is empty")
        start_ns, clipped = self._latest.time_ns(first), self.clipped(first, end)
        return replace(self._latest, data=data, start_ns=start_ns, clipped=clipped)

    def _segments(self, first: int, end: int, origin: int) -> Iterator[tuple[slice, slice]]:
        """The ring's rows for a range, and the same rows counted from `origin`."""
        while first < end:
            row = first % len(self._data)
            count = min(end - first, len(self._data) - row)
            yield slice(row, row + count), slice(first - origin, first - origin + count)
            first += count


def on_grid(block: Block, step: int) -> Iterator[Block]:
    """Cut a block at every multiple of `step` samples, so that no part overruns a ring."""
    for first in range(block.first_index // step * step, block.end_index, step):
        whole = first <= block.first_index and block.end_index <= first + step
        yield block if whole else block.cut(first, first + step)
