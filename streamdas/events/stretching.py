"""dv/v by stretching, against random stacks of references (Viens et al. 2022, section 2.2)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

WINDOW_CYCLES = 0.75
"""Lags are compared from 0 to this many periods of the band's low end."""
_TRIALS = np.linspace(-0.5, 0.5, 101)
_SMALLEST_STACK = 5
_TILE = 128


@dataclass(frozen=True, eq=False)
class Stretch:
    """One value for each ACF. NaN where the best match lies beyond 50 %."""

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
    """
    acfs, references = np.asarray(acfs, np.float32), np.asarray(references, np.float32)
    count, window = references.shape[-2:]
    if acfs.ndim != 2 or acfs.shape[1] < 2 * window - 1 or count < 1 or window < 4:
        raise ValueError("stretch needs [item, lag] ACFs, twice as long as the references")
    references = np.broadcast_to(references, (len(acfs), count, window))
    reach = min(acfs.shape[1], 2 * window + 2)
    resample, mixes = _resampling(reach, window), _mixes(count, bootstraps)
    out = np.empty((3, len(acfs)), np.float32)
    for first in range(0, len(acfs), _TILE):
        tile = slice(first, first + _TILE)
        trials = (acfs[tile, :reach] @ resample).reshape(-1, window, len(_TRIALS))
        match = _standardised(mixes @ references[tile], 2) @ _standardised(trials, 1)
        change, correlation = _best(match)
        out[:, tile] = 100 * change.mean(1), 100 * change.std(1, ddof=1), correlation.mean(1)
    return Stretch(*out)


@lru_cache(maxsize=8)
def _resampling(reach: int, window: int) -> NDArray[np.float32]:
    """Cubic interpolation is linear in the samples, so one matrix makes every trial."""
    level_at_zero = ((1, np.zeros(reach)), "not-a-knot")  # an ACF is even
    spline = CubicSpline(np.arange(reach), np.eye(reach), bc_type=level_at_zero)
    weights = spline(np.arange(window)[:, None] / (1 + _TRIALS))
    return np.ascontiguousarray(weights.reshape(-1, reach).T, np.float32)


@lru_cache(maxsize=128)
def _mixes(count: int, bootstraps: int) -> NDArray[np.float32]:
    """How often each reference is drawn into each stack. Seeded, so that results repeat."""
    generator = np.random.default_rng([count, bootstraps])
    sizes = generator.integers(min(_SMALLEST_STACK, count), count + 1, bootstraps)
    return generator.multinomial(sizes, np.full(count, 1 / count)).astype(np.float32)


def _standardised(values: NDArray[np.float32], axis: int) -> NDArray[np.float32]:
    values = values - values.mean(axis, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.asarray(values / np.linalg.norm(values, axis=axis, keepdims=True))


def _best(match: NDArray[np.float32]) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """The top of the parabola through the best trial and its neighbours."""
    best = match.argmax(axis=-1)[..., None]
    around = np.clip(best + np.arange(-1, 2), 0, len(_TRIALS) - 1)
    before, top, after = np.moveaxis(np.take_along_axis(match, around, -1), -1, 0)
    best = best[..., 0]
    shift = 0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-12)
    change = _TRIALS[best] + shift * (_TRIALS[1] - _TRIALS[0])
    change[(best == 0) | (best == len(_TRIALS) - 1)] = np.nan
    return change, np.minimum(top + 0.25 * (after - before) * shift, 1)
