"""The coherence test: does one onset, of one size, sweep an aperture as a body wave does?

The cells vote, along each trial moveout and in each band. A vehicle loses because its waves are
slow and soon die out: they reach the cells at different times, with sizes far apart, or not at all.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import theilslopes

from streamdas.config import DetectionSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.apertures import Apertures, pool
from streamdas.events.sta_lta import StaLta, median_in_place

MEASURE_S = 2.0
_MAX_SWEEP_S = 6.0  # however far apart the channels are
_ONSET_SEARCH_S = 1.0
_REFERENCE_CYCLES = 8.0  # bandwidth times STA at which `trigger_ratio` holds as given
_ALIKE = 5.0  # in energy: how far a cell's rise may be from the median to count in favour
_MIN_IN_FAVOUR = 6
_SHARP_TICKS = 2
# A cell's step is the logarithm of its STA/LTA, in units of that of its band's threshold.
_MAX_JUMP = 4.0
_SHARP_SCORE = 0.5  # per cell
_GRADUAL_STEP = 1.4
_GRADUAL_SHARE = 0.6
_UNANIMOUS_SHARE = 0.9
_STANDS_OUT_STEP = 1.6
_RATIO, _LTA, _MASK = range(3)


@dataclass(frozen=True)
class Trigger:
    aperture: int
    band: int
    cells: list[int]
    """Those in favour, counted within the aperture."""
    ticks_ago: int
    """When the onset reached the first of them."""


@dataclass(frozen=True)
class Size:
    """What an arrival turned out to be. Energies are medians over its cells, one for each band."""

    before: list[float]
    rise: list[float]
    stands_out: bool
    """Whether it is more than a coda's own wavering could make."""
    moveout_s: float
    """From the aperture's first cell to its last."""
    moveout_error_s: float


class CoherenceTest:
    """Takes the averages tick by tick, and remembers a few seconds of them."""

    def __init__(self, apertures: Apertures, averages: StaLta, settings: DetectionSettings) -> None:
        self._apertures = apertures
        self._tick_s = tick_s = averages.tick_s
        # The fewer cycles an STA holds, the more it wavers.
        wavering = (_REFERENCE_CYCLES / (averages.widths_hz * settings.sta_s)) ** 0.4
        self._thresholds = settings.trigger_ratio**wavering
        sweep_s = np.minimum(apertures.lengths_m / settings.min_velocity_m_s, _MAX_SWEEP_S)
        trials = np.linspace(-1, 1, 2 * math.ceil(sweep_s.max() / (3 * tick_s)) + 1)
        arrival_s = sweep_s[:, None, None] * trials[:, None] * apertures.along[:, None, :]
        self._ago = np.round((arrival_s.max(2, keepdims=True) - arrival_s) / tick_s).astype(int)
        """`[aperture, moveout, cell]`: ticks since the wave passed each cell."""
        self._search_ticks = round(_ONSET_SEARCH_S / tick_s)
        self._measure_ticks = round(MEASURE_S / tick_s)
        depth = self._ago.max() + self._search_ticks + 2 * self._measure_ticks + 4
        shape = (depth, 3, len(self._thresholds), len(apertures.cell_sizes))
        self.history = np.full(shape, np.nan, np.float32)
        """`[ticks ago, quantity of StaLta.step, band, cell]`"""

    def step(self, averages: NDArray[np.float32]) -> list[Trigger]:
        """Take one tick of `StaLta`. Returns the apertures that pass now."""
        self.history[1:] = self.history[:-1]
        pool(averages, self.history[0])
        winners, votes = _elect(self.history, self._apertures.cells, self._ago, self._thresholds)
        return [
            self._trigger(aperture, band, moveout, np.flatnonzero(votes[aperture]))
            for aperture, band, moveout in winners.tolist()
        ]

    def levels(self, ticks_ago: int = 0) -> NDArray[np.float32]:
        """The LTA `[band, aperture]`: a low quantile, as traffic may be on most of the cells."""
        return np.fmax(
            nan_quantile(self.history[ticks_ago, _LTA][:, self._apertures.cells], 0.3), 0
        )

    def hot_cells(self, triggers: list[Trigger]) -> list[int]:
        """The cells of these apertures that are over a threshold now."""
        cells = np.unique(self._apertures.cells[[trigger.aperture for trigger in triggers]])
        hot = self.history[0, _RATIO][:, cells] >= self._thresholds[:, None]
        return list(cells[hot.any(axis=0)].tolist())

    def measure(self, trigger: Trigger, ticks_since: int, skipped_ticks: int) -> Size:
        """The size of an arrival up to `MEASURE_S` old, leaving out the latest ticks."""
        onset = trigger.ticks_ago + ticks_since + 1
        seen = self.history[..., self._apertures.cells[trigger.aperture, trigger.cells]]
        sta, before = seen[:, _RATIO] * seen[:, _LTA], seen[onset - 1, _LTA]
        excess = np.nan_to_num(sta[min(skipped_ticks, ticks_since) : onset + 2][::-1] - before)
        rise = excess.max(axis=0)
        earlier = np.fmax.reduce(sta[onset + 1 : onset + 1 + self._measure_ticks])
        stands_out = nan_quantile((rise + before) / earlier, 0.5) >= (
            self._thresholds**_STANDS_OUT_STEP
        )
        # The time that each cell spends below half of its rise, which resolves less than a tick.
        reached = np.maximum.accumulate(excess[:, trigger.band]) / (0.5 * rise[trigger.band])
        delay_s = (1 - np.clip(np.nan_to_num(reached), 0, 1)).sum(axis=0) * self._tick_s
        along = self._apertures.along[trigger.aperture, trigger.cells]
        moveout_s, _, low_s, high_s = theilslopes(delay_s, along)
        return Size(
            before=np.nan_to_num(nan_quantile(before, 0.5)).tolist(),
            rise=nan_quantile(rise, 0.5).tolist(),
            stands_out=bool(stands_out.any()),
            moveout_s=float(moveout_s),
            moveout_error_s=float(np.fmin((high_s - low_s) / 2, _MAX_SWEEP_S)),
        )

    def _trigger(
        self, aperture: int, band: int, moveout: int, voters: NDArray[np.int64]
    ) -> Trigger:
        cells, ago = self._apertures.cells[aperture, voters], self._ago[aperture, moveout, voters]
        # Back along the moveout, for as long as most of the voters were already rising.
        ticks = ago + np.arange(1, self._search_ticks)[:, None]
        rising = self.history[ticks, _RATIO, band, cells] >= self._thresholds[band] ** 0.7
        lasted = np.minimum.accumulate(rising.mean(axis=1) > 0.7).sum()
        return Trigger(aperture, band, voters.tolist(), int(ago.max() + lasted))


@jit
def _elect(
    history: NDArray[np.float32],
    cells: NDArray[np.int64],
    ago: NDArray[np.int64],
    thresholds: NDArray[np.float64],
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Rows of aperture, best band and best moveout for those that pass, and all votes in favour."""
    winners, votes = np.full((len(cells), 3), -1), np.zeros(cells.shape, np.bool_)
    ratio, earlier, lta, mask = np.empty((4, cells.shape[1]), np.float32)
    for aperture in range(len(cells)):
        best = 1.0
        for band, moveout in np.ndindex(len(thresholds), ago.shape[1]):
            risen = 0
            for at in range(cells.shape[1]):
                then, cell = ago[aperture, moveout, at], cells[aperture, at]
                ratio[at] = history[then, _RATIO, band, cell]
                earlier[at] = history[then + _SHARP_TICKS, _RATIO, band, cell]
                lta[at] = history[then, _LTA, band, cell]
                mask[at] = history[then, _MASK, band, cell]
                risen += ratio[at] >= thresholds[band]
            if risen >= _MIN_IN_FAVOUR:
                score, in_favour = _vote(ratio, earlier, lta, mask, thresholds[band])
                if score >= best:
                    winners[aperture] = aperture, band, moveout
                    best, votes[aperture] = score, in_favour
    return winners[winners[:, 0] >= 0], votes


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
    heard = median_in_place(rise[risen])
    in_favour = risen & (rise > heard / _ALIKE) & (rise < heard * _ALIKE)
    silent = (mask * (threshold - 1) < heard) & (~risen | (rise < heard / _ALIKE**2))
    at_source = (rise > heard * _ALIKE**2) & (jump > _MAX_JUMP)
    against, masked = (silent | at_source).sum(), ((mask > 2 * lta) & ~in_favour).sum()
    score = (clear & (rise > heard / _ALIKE**3)).sum() / _UNANIMOUS_SHARE
    if in_favour.sum() >= max(_MIN_IN_FAVOUR, 2 * against, masked):
        sharp = (np.clip(jump[in_favour], 0, _MAX_JUMP).sum() - against) / _SHARP_SCORE
        score = max(score, sharp, ((clear & in_favour).sum() - against) / _GRADUAL_SHARE)
    return score / len(ratio), in_favour if in_favour.sum() >= _MIN_IN_FAVOUR else risen
