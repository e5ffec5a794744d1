"""The detector's channels in columns, each with one channel of sixteen cells, and their filters."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, inlined, jit
from streamdas.dsp.simd.lane_fft import point, set_point
from streamdas.dsp.simd.lanes import LANES, Lanes, absolute, filled, if_equal, if_less, load, store

SECTIONS = 4  # steep, or a vehicle would deafen the bands beside its own
_STUCK_SAMPLES = 3
_LARGEST = 1e15  # squares of more would overflow


class Columns:
    """Converts between `[..., channel]`, cell after cell, and `[column, ..., lane]`."""

    def __init__(self, cells: int, members: int) -> None:
        cell, member = np.divmod(np.arange(cells * members), members)
        self._places = np.stack([cell // LANES * members + member, cell % LANES])
        self.count = -(-cells // LANES) * members
        # Spare lanes repeat the first channel.
        self._channels = np.zeros((self.count, LANES), np.uint32)
        self._channels[*self._places] = np.arange(cells * members)

    def arrange(self, data: NDArray[np.float32]) -> NDArray[np.float32]:
        return _arranged(np.ascontiguousarray(data), self._channels)

    def pick(self, columns: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.moveaxis(columns[self._places[0], ..., self._places[1]], 0, -1)

    def put(self, values: NDArray[np.float32], columns: NDArray[np.float32]) -> None:
        columns[self._places[0], ..., self._places[1]] = np.moveaxis(values, -1, 0)

    def copy(
        self, columns: NDArray[np.float32], channels: NDArray[np.int64]
    ) -> NDArray[np.float32]:
        """Some channels, in order, in columns of their own."""
        out = aligned_zeros(-(-len(channels) // LANES), *columns.shape[1:])
        (column, lane), new = self._places[:, channels], np.divmod(np.arange(len(channels)), LANES)
        out[new[0], ..., new[1]] = columns[column, ..., lane]
        return out


@jit
def _arranged(data: NDArray[np.float32], channels: NDArray[np.uint32]) -> NDArray[np.float32]:
    out = np.empty((len(channels), len(data), LANES), np.float32)
    for first in range(0, len(data), 4):
        for column in range(len(channels)):
            for time in range(first, min(first + 4, len(data))):
                for lane in range(LANES):
                    out[column, np.uint64(time), lane] = data[
                        np.uint64(time), channels[column, lane]
                    ]
    return out


@jit
def without_offset(
    traces: NDArray[np.float32], tick_samples: int, offset: NDArray[np.float32]
) -> None:
    """To microstrain rate less each channel's first value, which would make the filters ring.

    A channel that is stuck for a whole tick is missing, or the end of a dropout would be an onset.
    """
    for column in range(len(traces)):
        first, size = load(offset, column * LANES), tick_samples * LANES
        for start in range(column * traces[0].size, (column + 1) * traces[0].size, size):
            # Squares of strain rate in SI come near float32's smallest.
            gain = filled(np.nan if tick_samples >= _STUCK_SAMPLES else 1e6)
            for at in range(start + LANES, start + size, LANES):
                gain = if_equal(load(traces, at), load(traces, start), gain, 1e6)
            for at in range(start, start + size, LANES):
                value = load(traces, at) * gain
                first = if_equal(first, first, first, value)
                first = if_less(absolute(value), _LARGEST, first, np.nan)
                store(traces, at, value - first)
        store(offset, column * LANES, first)


@jit
def band_pass(
    rows: NDArray[np.float32],
    sections: NDArray[np.float32],
    memory: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """One column in one band. A missing value enters the filter as zero, and stays missing."""
    a, b, c, d = point(memory, 0), point(memory, 1), point(memory, 2), point(memory, 3)
    for at in range(0, rows.size, LANES):
        given = load(rows, at)
        value, a = _section(if_equal(given, given, given, 0), a, sections, 0)
        value, b = _section(value, b, sections, 1)
        value, c = _section(value, c, sections, 2)
        value, d = _section(value, d, sections, 3)
        store(out, at, if_equal(given, given, value, given))
    for stage, (first, second) in enumerate((a, b, c, d)):
        set_point(memory, stage, first, second)


@inlined
def _section(
    value: Lanes, memory: tuple[Lanes, Lanes], sections: NDArray[np.float32], stage: int
) -> tuple[Lanes, tuple[Lanes, Lanes]]:
    """One sample through a second-order section in transposed direct form, and its new memory."""
    result = sections[stage, 0] * value + memory[0]
    first = sections[stage, 1] * value + memory[1] - sections[stage, 4] * result
    return result, (first, sections[stage, 2] * value - sections[stage, 5] * result)
