"""Anti-alias filtering and decimation."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit

_TILE_ROWS, _TILE_CHANNELS = 100, 64
_PHASE_TAPS = 20
_ATTENUATION_DB = 64.0  # Kaiser's formula is approximate: this gives at least 60


@cache
def lowpass_taps(factor: int) -> NDArray[np.float32]:
    """A zero-phase Kaiser filter of `20 * factor + 1` taps.

    It is flat to 0.4 of the output rate, and 60 dB down on all that would alias into that band.
    """
    if factor == 1:
        return np.ones(1, np.float32)
    offsets = np.arange(-10 * factor, 10 * factor + 1)
    taps = np.sinc(offsets / factor) * np.kaiser(len(offsets), 0.1102 * (_ATTENUATION_DB - 8.7))
    return (taps / taps.sum()).astype(np.float32)


def decimate(data: NDArray[np.floating], factor: int) -> NDArray[np.float32]:
    """Keep every `factor`-th sample of `[time, channel]` data, without aliases or delay.

    The ends are mirrored. The adapter does the same to a stream, whatever its blocks.
    """
    if factor < 1 or np.ndim(data) != 2 or len(data) == 0:
        raise ValueError("decimate needs [time, channel] data and a factor of at least 1")
    margin = len(lowpass_taps(factor)) // 2
    return decimate_inside(np.asarray(data, np.float32), factor, padding=(margin, margin))


def decimate_inside(
    data: NDArray[np.float32], factor: int, scale: float = 1.0, padding: tuple[int, int] = (0, 0)
) -> NDArray[np.float32]:
    """The outputs, times `scale`, whose filter lies wholly inside the data and its mirror images.

    `padding` counts the rows that are mirrored at either end.
    """
    taps, rows = lowpass_taps(factor) * np.float32(scale), np.arange(len(data))
    rows = np.pad(rows, padding, mode="reflect") if any(padding) else rows
    if factor == 1:
        return (data[rows] if any(padding) else data) * taps
    out = np.empty(((len(rows) - len(taps)) // factor + 1, data.shape[1]), np.float32)
    scratch = aligned_zeros(2, (_TILE_ROWS + _PHASE_TAPS) * _TILE_CHANNELS)
    _filter(np.ascontiguousarray(data), rows, taps, factor, scratch, out)
    return out


@jit
def _filter(
    data: NDArray[np.float32],
    rows: NDArray[np.int64],
    taps: NDArray[np.float32],
    factor: int,
    scratch: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """One phase of a tile at a time, copied so that its taps are a constant step apart.

    The sum over them then unrolls, and runs from the nearest cache. In phase 0 every tap but the
    middle one falls on a zero of the sinc.
    """
    source, total = scratch[0], scratch[1]
    for first in range(0, len(out), _TILE_ROWS):
        count = min(_TILE_ROWS, len(out) - first)
        for low in range(0, data.shape[1], _TILE_CHANNELS):
            middle = first * factor + len(taps) // 2
            _gather(data, rows[middle::factor][:count], low, source)
            for at in range(count * _TILE_CHANNELS):
                total[at] = taps[len(taps) // 2] * source[at]
            for phase in range(1, factor):
                wanted = rows[first * factor + phase :: factor][: count + _PHASE_TAPS - 1]
                _gather(data, wanted, low, source)
                _add_phase(source, taps[phase::factor].copy(), total[: count * _TILE_CHANNELS])
            for row in range(count):
                target, made = out[first + row, low:], total[row * _TILE_CHANNELS :]
                for at in range(min(len(target), _TILE_CHANNELS)):
                    target[at] = made[at]


@jit
def _gather(
    data: NDArray[np.float32], rows: NDArray[np.int64], low: int, out: NDArray[np.float32]
) -> None:
    for place, row in enumerate(rows):
        values, target = data[row, low:], out[place * _TILE_CHANNELS :]
        for at in range(min(len(values), _TILE_CHANNELS)):
            target[at] = values[at]


@jit
def _add_phase(
    source: NDArray[np.float32], taps: NDArray[np.float32], total: NDArray[np.float32]
) -> None:
    for at in range(len(total)):
        even, odd = total[at], np.float32(0)
        for tap in range(0, _PHASE_TAPS, 2):
            even += taps[tap] * source[at + tap * _TILE_CHANNELS]
            odd += taps[tap + 1] * source[at + (tap + 1) * _TILE_CHANNELS]
        total[at] = even + odd
