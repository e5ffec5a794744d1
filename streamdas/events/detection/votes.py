"""The cells of an aperture vote on an onset, along each trial moveout and in each band.

A vehicle loses because its waves are slow and soon die out: they reach the cells at different
times, with sizes far apart, or not at all.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined, jit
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


def elect(
    history: NDArray[np.float32],
    cells: NDArray[np.int64],
    ago: NDArray[np.int64],
    thresholds: NDArray[np.float64],
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Rows of aperture, best band and best moveout for those that pass, and all votes in favour."""
    winners, votes = (
        np.empty((len(cells), 3), np.int64),
        np.zeros((len(cells) + 1, cells.shape[1]), np.bool_),
    )
    room = np.empty((5, cells.shape[1]), np.float32)
    return winners[: _elect(history, (cells, ago), thresholds, room, (winners, votes))], votes[:-1]


@jit
def _elect(
    history: NDArray[np.float32],
    geometry: tuple[NDArray[np.int64], NDArray[np.int64]],
    thresholds: NDArray[np.float64],
    seen: NDArray[np.float32],
    out: tuple[NDArray[np.int64], NDArray[np.bool_]],
) -> int:
    """Gives the number of winners. The last row of votes is for each trial."""
    (cells, ago), (winners, votes) = geometry, out
    width, found = cells.shape[1], 0
    for aperture in range(len(cells)):
        best, has_passed = 1.0, False
        for band in range(len(thresholds)):
            threshold = thresholds[band]
            if (
                _ever_risen(history, band, cells[aperture], ago[aperture], threshold)
                < _MIN_IN_FAVOUR
            ):
                continue
            for moveout in range(ago.shape[1]):
                risen = 0
                for at in range(width):
                    then, cell = ago[aperture, moveout, at], cells[aperture, at]
                    seen[0, at] = history[then, RATIO, band, cell]
                    seen[1, at] = history[then + _SHARP_TICKS, RATIO, band, cell]
                    seen[2, at] = history[then, LTA, band, cell]
                    seen[3, at] = history[then, MASK, band, cell]
                    risen += seen[0, at] >= threshold
                score = _vote(seen, threshold, votes[-1]) if risen >= _MIN_IN_FAVOUR else 0.0
                if score >= best:
                    best, has_passed = score, True
                    winners[found, 0], winners[found, 1], winners[found, 2] = (
                        aperture,
                        band,
                        moveout,
                    )
                    for at in range(width):
                        votes[aperture, at] = votes[-1, at]
        found += has_passed
    return found


@inlined
def _ever_risen(
    history: NDArray[np.float32],
    band: int,
    cells: NDArray[np.int64],
    ago: NDArray[np.int64],
    threshold: float,
) -> int:
    """A count of cells, which at rest rules out every moveout at once."""
    count = 0
    for at in range(len(cells)):
        has_risen = False
        for moveout in range(len(ago)):
            has_risen |= history[ago[moveout, at], RATIO, band, cells[at]] >= threshold
        count += has_risen
    return count


@inlined
def _vote(cells: NDArray[np.float32], threshold: float, in_favour: NDArray[np.bool_]) -> float:
    """A score that passes at 1, from the `cells`' quantities. It marks those in favour.

    A cell is in favour if it rose by about as much as the others, and against if it could have
    heard them but did not, or leapt as if the source were beside it. The rest, dead or deafened,
    abstain. A few cells prove a sharp onset, a gradual one needs most, and one whose size varies
    widely needs nearly all.
    """
    ratio, earlier, lta, mask, rises = cells[0], cells[1], cells[2], cells[3], cells[4]
    one, count = np.float32(1), 0
    for at in range(len(ratio)):
        rises[count] = (ratio[at] - one) * lta[at]
        count += ratio[at] >= threshold
    heard, unit = median(rises[:count]), math.log(threshold)
    favouring = against = masked = clear_and_heard = clear_and_favouring = 0
    jumps = 0.0
    for at in range(len(ratio)):
        step, rise = math.log(ratio[at]) / unit, (ratio[at] - one) * lta[at]
        jump = step - (math.log(earlier[at]) if earlier[at] > 1 else 0.0) / unit
        risen, clear = ratio[at] >= threshold, step >= _GRADUAL_STEP
        favours = in_favour[at] = risen & (rise > heard / _ALIKE) & (rise < heard * _ALIKE)
        is_faint = (not risen) | (rise < heard / _ALIKE**2)
        at_source = (rise > heard * _ALIKE**2) & (jump > _MAX_JUMP)
        favouring += favours
        against += ((mask[at] * (threshold - 1) < heard) & is_faint) | at_source
        masked += (mask[at] > 2 * lta[at]) & (not favours)
        clear_and_heard += clear & (rise > heard / _ALIKE**3)
        clear_and_favouring += clear & favours
        jumps += min(max(jump, 0.0), _MAX_JUMP) if favours else 0.0
    score = clear_and_heard / _UNANIMOUS_SHARE
    if favouring >= max(_MIN_IN_FAVOUR, 2 * against, masked):
        sharp = (jumps - against) / _SHARP_SCORE
        score = max(score, sharp, (clear_and_favouring - against) / _GRADUAL_SHARE)
    for at in range(len(ratio) if favouring < _MIN_IN_FAVOUR else 0):
        in_favour[at] = ratio[at] >= threshold
    return score / len(ratio)
