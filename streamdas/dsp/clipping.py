"""Finding saturation and phase wrapping in raw samples, before a filter hides them."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit


def find_clipped(data: NDArray[np.float32], level: float | None = None) -> NDArray[np.bool_]:
    """Which channels of about a second of `[time, channel]` data clipped or wrapped.

    With the `level` known, that is any channel which comes within 1 % of it or leaps across most
    of the range. In any case it is one with a flat top, or with a leap from one extreme to the
    other in an otherwise smooth trace.
    """
    peak, leap, travel, repeated = _extremes(np.ascontiguousarray(data))
    clipped = np.zeros(data.shape[1], bool)
    if level is not None:
        clipped |= (peak >= 0.99 * level) | (leap > 1.5 * level)
    for channel in np.flatnonzero(~clipped & (repeated == peak) & (peak > 0)):
        clipped[channel] = _has_flat_top(data[:, channel], peak[channel])
    # White noise leaps too, but never by so many times its mean step.
    suspect = (leap > 1.5 * peak) & (leap * len(data) > 6 * travel)
    for channel in np.flatnonzero(~clipped & suspect):
        clipped[channel] = _has_wrap(data[:, channel], peak[channel])
    return clipped


def _has_flat_top(trace: NDArray[np.float32], peak: float) -> bool:
    """Small integer counts repeat at their peak by chance, and a smooth crest rounds to a flat."""
    steps = np.abs(np.diff(trace))
    if not (steps > 0).any():
        return False
    quantum = steps[steps > 0].min()
    on_top = np.abs(trace) == peak
    corners = steps[on_top[1:] != on_top[:-1]]
    return bool(on_top.sum() >= 3 and peak > 100 * quantum and (corners > 8 * quantum).any())


def _has_wrap(trace: NDArray[np.float32], peak: float) -> bool:
    """A wrap interrupts a trace that runs the other way on both sides of it."""
    steps = np.diff(trace)
    for at in np.flatnonzero(np.abs(steps[2:-2]) > 1.5 * peak) + 2:
        around = steps[[at - 2, at - 1, at + 1, at + 2]] / -steps[at]
        if (np.abs(around) < 0.25).all() and around[1] > 0 and around[2] > 0:
            return True
    return False


@jit
def _extremes(data: NDArray[np.float32]) -> NDArray[np.float32]:
    """Per channel: the peak, the largest step, the sum of steps, and the largest repeated value."""
    out = np.zeros((4, data.shape[1]), np.float32)
    peak, leap, travel, repeated = out[0], out[1], out[2], out[3]
    for row in range(1, len(data)):
        now, before = data[row], data[row - 1]
        for channel in range(data.shape[1]):
            size, step = abs(now[channel]), abs(now[channel] - before[channel])
            held = size if step == 0 else np.float32(0)
            peak[channel] = size if size > peak[channel] else peak[channel]
            leap[channel] = step if step > leap[channel] else leap[channel]
            repeated[channel] = held if held > repeated[channel] else repeated[channel]
            travel[channel] += step
    return out
