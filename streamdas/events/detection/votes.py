"""The cells of an aperture vote on an onset, along each trial moveout and in each band.

A vehicle loses because its waves are slow and soon die out: they reach the cells at different
times, with sizes far apart, or not at all.
"""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit
from streamdas.dsp.simd.medians import median
from streamdas.events.detection.sta_lta import LTA, MASK, RATIO

_ALIKE = 5.0  # in energy: how far a cell's rise may be from the median to count in favour
_MIN_IN_FAVOUR = 6
_SHARP_TICKS = 2
# A cell's step is the logarithm of its STA/LTA, in units of that of its band's threshold.
_MAX_JUMP = 4.0
_SHARP_SCORE = 0.42  # per cell
_GRADUAL_STEP = 1.4
_GRADUAL_SHARE = 0.6
_UNANIMOUS_SHARE = 0.9


@jit
def elect(
    history: NDArray[np.float32],
    cells: NDArray[np.int64],
    ago: NDArray[np.int64],
    thresholds: NDArray[np.float64],
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Rows of aperture, best band and best moveout for those that pass, and all votes in favour."""
    winners, votes = np.full((len(cells), 3), -1), np.zeros(cells.shape, np.bool_)
    ratio, earlier, lta, mask = np.empty((4, cells.shape[1]), np.float32)
    may_pass = _ever_risen(history[: ago.max() + 1], cells, thresholds) >= _MIN_IN_FAVOUR
    for aperture in range(len(cells)):
        best = 1.0
        for band, moveout in np.ndindex(len(thresholds), ago.shape[1]):
            if not may_pass[band, aperture]:
                continue
            risen = 0
            for at in range(cells.shape[1]):
                then, cell = ago[aperture, moveout, at], cells[aperture, at]
                risen += history[then, RATIO, band, cell] >= thresholds[band]
            if risen < _MIN_IN_FAVOUR:
                continue
            for at in range(cells.shape[1]):
                then, cell = ago[aperture, moveout, at], cells[aperture, at]
                ratio[at] = history[then, RATIO, band, cell]
                earlier[at] = history[then + _SHARP_TICKS, RATIO, band, cell]
                lta[at] = history[then, LTA, band, cell]
                mask[at] = history[then, MASK, band, cell]
            score, in_favour = _vote(ratio, earlier, lta, mask, float(thresholds[band]))
            if score >= best:
                winners[aperture] = aperture, band, moveout
                best, votes[aperture] = score, in_favour
    return winners[winners[:, 0] >= 0], votes


@jit
def _ever_risen(
    history: NDArray[np.float32], cells: NDArray[np.int64], thresholds: NDArray[np.float64]
) -> NDArray[np.int64]:
    """`[band, aperture]` counts of cells. At rest they rule out every moveout at once."""
    counts = np.zeros((len(thresholds), len(cells)), np.int64)
    for band, threshold in enumerate(thresholds):
        risen = np.zeros(history.shape[3], np.int64)
        for then in range(len(history)):
            ratio = history[then, RATIO, band]
            for cell in range(len(risen)):
                risen[cell] |= ratio[cell] >= threshold
        for aperture, at in np.ndindex(cells.shape):
            counts[band, aperture] += risen[cells[aperture, at]]
    return counts


@jit
def _vote(
    ratio: NDArray[np.float32],
    earlier: NDArray[np.float32],
    lta: NDArray[np.float32],
    mask: NDArray[np.float32],
    threshold: float,
) -> tuple[float, NDArray[np.bool_]]:
    """A score that passes at 1, and the cells in favour.

    A cell is in favour if it rose by about as much as the others, and against if it could have
    heard them but did not, or leapt as if the source were beside it. The rest, dead or deafened,
    abstain. A few cells prove a sharp onset, a gradual one needs most, and one whose size varies
    widely needs nearly all.
    """
    step = np.log(ratio) / np.log(threshold)
    jump = step - np.log(np.fmax(earlier, 1)) / np.log(threshold)
    risen, clear, rise = ratio >= threshold, step >= _GRADUAL_STEP, (ratio - 1) * lta
    heard = median(rise[risen])
    in_favour = risen & (rise > heard / _ALIKE) & (rise < heard * _ALIKE)
    silent = (mask * (threshold - 1) < heard) & (~risen | (rise < heard / _ALIKE**2))
    at_source = (rise > heard * _ALIKE**2) & (jump > _MAX_JUMP)
    against, masked = (silent | at_source).sum(), ((mask > 2 * lta) & ~in_favour).sum()
    score = (clear & (rise > heard / _ALIKE**3)).sum() / _UNANIMOUS_SHARE
    if in_favour.sum() >= max(_MIN_IN_FAVOUR, 2 * against, masked):
        sharp = (np.clip(jump[in_favour], 0, _MAX_JUMP).sum() - against) / _SHARP_SCORE
        score = max(score, sharp, ((clear & in_favour).sum() - against) / _GRADUAL_SHARE)
    return score / len(ratio), in_favour if in_favour.sum() >= _MIN_IN_FAVOUR else risen
