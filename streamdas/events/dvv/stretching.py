"""dv/v by stretching, against random stacks of references (Viens et al. 2022, section 2.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, inlined, jit
from streamdas.dsp.simd.lanes import LANES, Lanes, filled, greater, if_less, load, root, store
from streamdas.events.dvv.random_stacks import RandomStacks
from streamdas.shown import Shown

WINDOW_CYCLES = 0.75
"""Lags are compared from 0 to this many periods of the band's low end."""
_TRIAL_COUNT = 101
_TRIALS = np.linspace(-0.5, 0.5, _TRIAL_COUNT)
_TILE = 64


@dataclass(frozen=True, eq=False)
class Stretch(Shown):
    """One value for each ACF. NaN where the best match lies beyond 50 %.

    Attributes
    ----------
    dvv_percent
        The mean change of velocity over the random stacks, in per cent.
    correlation
        The mean correlation with the reference at the best stretch.

    Examples
    --------
    >>> acf = np.cos(np.arange(26) / 2)[None]
    >>> round(float(stretch(acf, acf[:, :13]).correlation[0]), 2)
    1.0
    """

    dvv_percent: NDArray[np.float32]
    dvv_std_percent: NDArray[np.float32]
    """The spread over the random stacks."""
    correlation: NDArray[np.float32]


def stretch(
    acfs: NDArray[np.floating], references: NDArray[np.floating], bootstraps: int = 100
) -> Stretch:
    """The e at which `acf(t / (1 + e))` is most like the reference. A velocity drop is negative.

    `acfs` is `[item, lag]`, from lag zero. `references` is `[reference, lag]`, or
    `[item, reference, lag]`, at the same lag step and cut to the lags that are to be compared.
    The ACFs must reach twice as far.

    Parameters
    ----------
    acfs
        The autocorrelations to measure.
    references
        Those of the reference events.
    bootstraps
        The number of random stacks of the references.

    Returns
    -------
    Stretch
        dv/v = 100 e, in per cent, by the stretching method of Viens et al. (2022).

    Examples
    --------
    >>> lags = np.arange(26)[None]
    >>> slower, reference = np.cos(0.95 * lags / 2), np.cos(lags[:, :13] / 2)
    >>> round(float(stretch(slower, reference).dvv_percent[0]))
    -5
    """
    acfs, references = np.asarray(acfs, np.float32), np.asarray(references, np.float32)
    count, window = references.shape[-2:]
    if acfs.ndim != 2 or acfs.shape[1] < 2 * window - 1 or count < 1 or window < 4:
        raise ValueError("stretch needs [item, lag] ACFs, twice as long as the references")
    references = np.broadcast_to(references, (len(acfs), count, window))

    def fill(tile: slice, out: NDArray[np.float32]) -> None:
        values = references[tile].swapaxes(0, 1).reshape(count, -1)
        out[:, : values.shape[1]] = values

    return stretch_tiles(acfs, fill, count, window, bootstraps)


def stretch_tiles(
    acfs: NDArray[np.float32],
    fill: Callable[[slice, NDArray[np.float32]], None],
    count: int,
    window: int,
    bootstraps: int,
) -> Stretch:
    """As `stretch`, with the references of a few items at a time filled in, end to end in rows."""
    reach = min(acfs.shape[1], 2 * window + 2)
    stacker = RandomStacks(count, min(len(acfs), _TILE) * window, bootstraps)
    resample, out = _resampling(reach, window), np.empty((3, len(acfs)), np.float32)
    room = aligned_zeros(min(len(acfs), _TILE), resample.shape[1])
    for first in range(0, len(acfs), _TILE):
        tile, items = slice(first, first + _TILE), min(len(acfs) - first, _TILE)
        fill(tile, stacker.references)
        trials = np.matmul(acfs[tile, :reach], resample, out=room[:items])
        shape = (items, window, -1)
        out[:, tile] = _match(
            trials.reshape(shape), stacker(items * window).reshape(shape), bootstraps
        )
    return Stretch(*out)


@lru_cache(maxsize=8)
def _resampling(reach: int, window: int) -> NDArray[np.float32]:
    """Cubic interpolation is linear in the samples, so one matrix makes every trial."""
    from scipy.interpolate import CubicSpline  # slow to import, and detection must not wait

    level_at_zero = ((1, np.zeros(reach)), "not-a-knot")  # an ACF is even
    spline = CubicSpline(np.arange(reach), np.eye(reach), bc_type=level_at_zero)
    weights = spline(np.arange(window)[:, None] / (1 + _TRIALS))
    weights = np.pad(weights.transpose(2, 0, 1), [(0, 0), (0, 0), (0, -_TRIAL_COUNT % LANES)])
    return np.ascontiguousarray(weights.reshape(reach, -1), np.float32)


@jit
def _match(
    trials: NDArray[np.float32], stacks: NDArray[np.float32], bootstraps: int
) -> NDArray[np.float32]:
    """The rows of a `Stretch`, from `[item, lag, trial]` and `[item, lag, stack]`."""
    out = np.empty((3, len(trials)), np.float32)
    match, best = np.empty((trials.shape[2], LANES), np.float32), np.empty(LANES, np.float32)
    for item in range(len(trials)):
        _standardise(trials[item])
        _standardise(stacks[item])
        origin = total = squares = correlations = 0.0
        for first in range(0, bootstraps, LANES):
            store(best, 0, _correlate(trials[item], stacks[item], first, match))
            for lane in range(min(LANES, bootstraps - first)):
                change, correlation = _summit(match, int(best[lane]), lane)
                origin = origin if first + lane else change  # so that the squares do not cancel
                total, squares = total + (change - origin), squares + (change - origin) ** 2
                correlations += correlation
        out[0, item] = 100 * (origin + total / bootstraps)
        out[1, item] = 100 * np.sqrt(abs(squares - total**2 / bootstraps) / (bootstraps - 1))
        out[2, item] = correlations / bootstraps
    return out


@inlined
def _standardise(values: NDArray[np.float32]) -> None:
    """Each column, in place."""
    rows, width = values.shape
    for first in range(0, width, LANES):
        total = squares = filled(0)
        for at in range(first, rows * width, width):
            total += load(values, at)
        mean = total / rows
        for at in range(first, rows * width, width):
            squares += (load(values, at) - mean) * (load(values, at) - mean)
        scale = 1 / root(squares)
        for at in range(first, rows * width, width):
            store(values, at, (load(values, at) - mean) * scale)


@inlined
def _correlate(
    trials: NDArray[np.float32], stacks: NDArray[np.float32], first: int, match: NDArray[np.float32]
) -> Lanes:
    """Every trial with sixteen stacks, into `match`. Gives each stack's best trial."""
    for trial in range(0, _TRIAL_COUNT, 8):  # eight sums at once keep the processor busy
        a = b = c = d = e = f = g = h = filled(0)
        for lag in range(len(trials)):
            x, y = load(stacks, lag * stacks.shape[1] + first), trials[lag, trial : trial + 8]
            a, b, c, d = a + x * y[0], b + x * y[1], c + x * y[2], d + x * y[3]
            e, f, g, h = e + x * y[4], f + x * y[5], g + x * y[6], h + x * y[7]
        for row, total in enumerate((a, b, c, d, e, f, g, h)):
            store(match, (trial + row) * LANES, total)
    best, top = filled(0), load(match, 0)
    for trial in range(1, _TRIAL_COUNT):
        value = load(match, trial * LANES)
        best, top = if_less(top, value, trial, best), greater(top, value)
    return best


@inlined
def _summit(match: NDArray[np.float32], best: int, lane: int) -> tuple[float, float]:
    """The top of the parabola through the best trial and its neighbours."""
    last = _TRIAL_COUNT - 1
    before, after = match[max(best - 1, 0), lane], match[min(best + 1, last), lane]
    top = np.float64(match[best, lane])
    shift = 0.5 * (after - before) / max(2 * top - before - after, 1e-12)
    change = _TRIALS[best] + shift * (_TRIALS[1] - _TRIALS[0]) if 0 < best < last else np.nan
    return change, np.minimum(top + 0.25 * (after - before) * shift, 1.0)
