"""Anti-alias filtering and decimation."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_PHASE_TAPS = 20  # as the kernel has it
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
    from streamdas.dsp.simd.polyphase import filter_rows, open_sums  # numba is slow to import

    taps, rows = lowpass_taps(factor) * np.float32(scale), np.arange(len(data))
    rows = np.pad(rows, padding, mode="reflect") if any(padding) else rows
    if factor == 1:
        return (data[rows] if any(padding) else data) * taps
    out = np.empty(((len(rows) - len(taps)) // factor + 1, data.shape[1]), np.float32)
    phases, weights = _in_fours(factor)
    groups = rows[: (len(out) + _PHASE_TAPS - 1) * factor].reshape(-1, factor)
    starts = (groups[:, 0].copy(), groups.take(phases, axis=1))
    gains = (taps[len(taps) // 2], weights * np.float32(scale))
    filter_rows(np.ascontiguousarray(data), starts, gains, open_sums(data.shape[1]), out)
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
