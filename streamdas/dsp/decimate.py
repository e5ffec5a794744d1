"""Anti-alias filtering and decimation."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lanes import LANES, load, load_some, store, store_some

_TILE_CHANNELS = 2560  # their open sums stay in the second cache, and their rows are long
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

    Parameters
    ----------
    data
        The samples, as `[time, channel]`, in any unit.
    factor
        The whole number by which the rate is divided.

    Returns
    -------
    ndarray
        float32 samples in the same unit.

    Notes
    -----
    The filter is flat within 0.1 % up to 0.4 of the output rate, and is 60 dB down on all that
    would alias into that band.

    Examples
    --------
    >>> times_s = np.arange(1000)[:, None] / 500
    >>> slow = decimate(np.sin(2 * np.pi * 5 * times_s) + np.sin(2 * np.pi * 93 * times_s), 5)
    >>> slow.shape, round(float(slow[20:-20].max()), 2)  # only the 5 Hz wave is left
    ((200, 1), 1.0)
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
    phases, weights = _in_fours(factor)
    groups = rows[: (len(out) + _PHASE_TAPS - 1) * factor].reshape(-1, factor)
    starts = (groups[:, 0].copy(), groups.take(phases, axis=1))
    sums = aligned_zeros(min(data.shape[1], _TILE_CHANNELS) // LANES + 1, _PHASE_TAPS + 1, LANES)
    gains = (taps[len(taps) // 2], weights * np.float32(scale))
    _filter(np.ascontiguousarray(data), starts, gains, sums, out)
    return out


@cache
def _in_fours(factor: int) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """`[four, 4]` phases, and their `[four, output, 4]` taps, the oldest output first.

    Phase 0 is left out: every tap of it but the middle one falls on a zero of the sinc.
    """
    phases = np.arange(1, factor + -(factor - 1) % 4).reshape(-1, 4)
    known = np.minimum(phases, factor - 1)
    taps = lowpass_taps(factor)[:-1].reshape(_PHASE_TAPS, factor)[::-1]
    return known, np.ascontiguousarray((taps[:, known] * (phases < factor)).swapaxes(0, 1))


@jit
def _filter(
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
