"""Finding saturation and phase wrapping in raw samples, before a filter hides them."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.simd.lanes import (
    LANES,
    absolute,
    greater,
    if_equal,
    if_less,
    load,
    load_some,
    store,
)

_NEAR = 0.97  # of the cable's largest value
_NEIGHBOURS = 4
_ROWS = 8  # taken together, in registers
_AROUND = 6  # samples
_SMOOTHER = 40  # in the power of the third difference
_EVIDENCE_CHANNELS = 256  # bounds the work when the whole cable is at its limit


def find_clipped(data: NDArray[np.float32], level: float | None = None) -> NDArray[np.bool_]:
    """Which channels of about a second of `[time, channel]` data clipped or wrapped.

    With the `level` known, that is any channel which comes within 1 % of it or leaps across most
    of the range. In any case it is one with a flat top, one with a leap from one extreme to the
    other in an otherwise smooth trace, or one that reaches a limit which the whole cable shows.
    """
    data = np.ascontiguousarray(data)
    peak, leap, travel, repeated = _extremes(data)
    clipped = np.zeros(data.shape[1], bool)
    if level is not None:
        clipped |= (peak >= 0.99 * level) | (leap > 1.5 * level)
    top = float(peak.max())
    loudest = data[:, np.flatnonzero(peak >= _NEAR * top)[:_EVIDENCE_CHANNELS]]
    if top > 0 and _saturates(loudest, top):
        clipped |= peak == top
    elif top > 0 and _wraps(loudest, top):
        clipped |= (leap > 1.2 * top) | ((leap > top) & (peak > 0.9 * top))
    for channel in np.flatnonzero(~clipped & (repeated == peak) & (peak > 0)):
        clipped[channel] = _has_flat_top(data[:, channel], peak[channel])
    # White noise leaps too, but seldom by so many times its mean step.
    suspect = (leap > 1.5 * peak) & (leap / 6 > travel / len(data))
    for channel in np.flatnonzero(~clipped & suspect):
        limit = peak[max(channel - _NEIGHBOURS, 0) : channel + _NEIGHBOURS + 1].max()
        # A limit that the next channels exceed is none.
        if limit < 1.1 * peak[channel]:
            clipped[channel] = _has_wrap(data, int(channel), limit)
    return clipped


def _saturates(traces: NDArray[np.float32], top: float) -> bool:
    """Whether the largest value comes far more often than those just under it."""
    sizes = np.abs(traces)
    if (at_top := np.count_nonzero(sizes == top)) < 4:
        return False
    values, counts = np.unique(sizes[sizes < top], return_counts=True)
    # A pure tone and identical channels repeat all their values, and small counts have few.
    if len(values) <= 8 or at_top <= counts[-3:].sum():
        return False
    chance_of_a_tie = min(1.0, float(4 * np.diff(values).min() / (top - values[-4])))
    return bool(at_top > 12 + counts[-3:].sum() or chance_of_a_tie ** (at_top - 1) < 1e-6)


def _wraps(traces: NDArray[np.float32], top: float) -> bool:
    """Whether values crowd up to one limit and leap to the other, time and again.

    Noise and earthquakes thin out towards their largest value. A fast tone does not, but each of
    its samples follows from the two before.
    """
    near = np.abs(traces) >= _NEAR * top
    leaps = (np.abs(np.diff(traces, axis=0)) > 1.5 * top) & (near[1:] | near[:-1])
    # Moments are counted, since noise common to all channels is one piece of evidence.
    if leaps.any(axis=1).sum() < 4 or near.any(axis=1).sum() < 6:
        return False
    if len(np.unique(np.abs(traces[near]))) < 6:
        return False
    scaled = np.nan_to_num(traces / top)
    middle, outer = scaled[1:-1].ravel(), (scaled[2:] + scaled[:-2]).ravel()
    return bool((middle @ outer) ** 2 < 0.9 * (middle @ middle) * (outer @ outer))


def _has_flat_top(trace: NDArray[np.float32], peak: float) -> bool:
    """Small integer counts repeat at their peak by chance, and a smooth crest rounds to a flat."""
    steps = np.abs(np.diff(trace))
    if not (steps > 0).any():
        return False
    quantum = steps[steps > 0].min()
    on_top = np.abs(trace) == peak
    held = on_top[2:] & on_top[1:-1] & on_top[:-2]
    corners = steps[on_top[1:] != on_top[:-1]]
    return bool(held.any() and peak > 100 * quantum and (corners > 8 * quantum).any())


@jit
def _has_wrap(data: NDArray[np.float32], channel: int, limit: float) -> bool:
    """Whether undoing a leap, as a wrap at the limit, leaves the trace far smoother around it."""
    steps, undone = np.empty((2, len(data) - 1))
    for at in range(len(steps)):
        steps[at] = (data[at + 1, channel] - data[at, channel]) / limit
        undone[at] = steps[at] - 2 * np.rint(steps[at] / 2)
    for at in range(_AROUND, len(steps) - _AROUND):
        if abs(steps[at]) > 1.4 and _roughness(steps, at) > _SMOOTHER * _roughness(undone, at):
            return True
    return False


@inlined
def _roughness(steps: NDArray[np.float64], middle: int) -> float:
    total = 0.0
    for at in range(middle - _AROUND + 1, middle + _AROUND):
        total += (steps[at - 1] - 2 * steps[at] + steps[at + 1]) ** 2
    return total


@jit
def _extremes(data: NDArray[np.float32]) -> NDArray[np.float32]:
    """Per channel: the peak, the largest step, the sum of steps, and the largest repeated value."""
    rows, channels = data.shape
    width = channels + -channels % LANES
    out = np.zeros((4, width), np.float32)
    for some in range(0, rows, _ROWS):
        for low in range(0, channels, LANES):
            peak, leap = load(out, low), load(out, width + low)
            travel, repeated = load(out, 2 * width + low), load(out, 3 * width + low)
            earlier = some - 1 if some else min(1, rows - 1)
            before = load_some(data, earlier * channels + low, channels - low)
            for row in range(some, min(some + _ROWS, rows)):
                now = load_some(data, row * channels + low, channels - low)
                size, step = absolute(now), absolute(now - before)
                peak = greater(peak, if_less(size, np.inf, size, 0))
                repeated = greater(repeated, if_equal(step, 0, size, 0))
                leap, travel, before = greater(leap, step), travel + step, now
            for kind, value in enumerate((peak, leap, travel, repeated)):
                store(out, kind * width + low, value)
    return out[:, :channels]
