"""The coherence test: does one onset, of one size, sweep an aperture as a body wave does?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.config import DetectionSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.simd.medians import ranked
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.detection.apertures import Apertures
from streamdas.events.detection.local_sources import LOW_BELOW_HZ, is_local, reaches_far
from streamdas.events.detection.sta_lta import LTA, QUANTITIES, RATIO, StaLta
from streamdas.events.detection.votes import elect

MEASURE_S = 2.0
_MAX_SWEEP_S = 6.0  # however far apart the channels are
_ONSET_SEARCH_S = 1.0
_REFERENCE_CYCLES = 8.0  # bandwidth times STA at which `trigger_ratio` holds as given
_NARROWEST_HZ = 5.3  # narrower bands are the low ones, where traffic asks for less margin
_SHORT_M = 460.0
_STANDS_OUT_STEP = 1.6  # as a power of the threshold
_RISING_STEP = 0.7
_RISING_SHARE = 0.7
_LEVEL_QUANTILE = 0.3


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
        self._thresholds = _threshold(np.maximum(averages.widths_hz, _NARROWEST_HZ), settings)
        self._thresholds **= _wariness(float(apertures.lengths_m.max()))
        self._coda_thresholds = _threshold(averages.widths_hz, settings) ** _STANDS_OUT_STEP
        self._low_bands = np.array([high <= LOW_BELOW_HZ for _, high in averages.bands_hz[:-1]])
        sweep_s = np.minimum(apertures.lengths_m / settings.min_velocity_m_s, _MAX_SWEEP_S)
        trials = np.linspace(-1, 1, 2 * math.ceil(sweep_s.max() / (3 * tick_s)) + 1)
        arrival_s = sweep_s[:, None, None] * trials[:, None] * apertures.along[:, None, :]
        self._ago = np.round((arrival_s.max(2, keepdims=True) - arrival_s) / tick_s).astype(int)
        """`[aperture, moveout, cell]`: ticks since the wave passed each cell."""
        self._search_ticks = round(_ONSET_SEARCH_S / tick_s)
        self._measure_ticks = round(MEASURE_S / tick_s)
        depth = self._ago.max() + self._search_ticks + 2 * self._measure_ticks + 4
        shape = (2 * depth, QUANTITIES, len(self._thresholds), len(apertures.cell_sizes))
        self._buffer, self._newest = np.full(shape, np.nan, np.float32), depth
        self.history = self._buffer[depth:]
        """`[ticks ago, quantity of StaLta.steps, band, cell]`"""
        if len(self._thresholds):  # so that no earthquake waits for these kernels to compile
            self.levels()
            self._trigger(0, 0, 0, np.arange(1))

    def step(self, averages: NDArray[np.float32]) -> list[Trigger]:
        """Take one tick of `StaLta`. Returns the apertures that pass now."""
        depth = len(self.history)
        if self._newest == 0:  # the view slides, so that the history is seldom copied
            self._buffer[depth:], self._newest = self.history, depth
        self._newest -= 1
        self.history = self._buffer[self._newest : self._newest + depth]
        self.history[0] = averages[:, : len(self._thresholds)]
        winners, votes = elect(self.history, self._apertures.cells, self._ago, self._thresholds)
        return [
            self._trigger(aperture, band, moveout, votes[aperture].nonzero()[0])
            for aperture, band, moveout in winners.tolist()
        ]

    def levels(self, ticks_ago: int = 0) -> NDArray[np.float32]:
        """The LTA `[band, aperture]`: a low quantile, as traffic may be on most of the cells."""
        return _low_quantile(self.history[ticks_ago, LTA], self._apertures.cells)

    def hot_cells(self, triggers: list[Trigger]) -> list[int]:
        """The cells of these apertures that are over a threshold now."""
        cells = np.unique(self._apertures.cells[[trigger.aperture for trigger in triggers]])
        hot = self.history[0, RATIO][:, cells] >= self._thresholds[:, None]
        return list(cells[hot.any(axis=0)].tolist())

    def measure(self, trigger: Trigger, ticks_since: int, skipped_ticks: int) -> Size:
        """The size of an arrival up to `MEASURE_S` old, leaving out the latest ticks."""
        onset = trigger.ticks_ago + ticks_since + 1
        seen = self.history[..., self._apertures.cells[trigger.aperture, trigger.cells]]
        sta, before = seen[:, RATIO] * seen[:, LTA], seen[onset - 1, LTA]
        excess = np.nan_to_num(sta[min(skipped_ticks, ticks_since) : onset + 2][::-1] - before)
        rise = excess.max(axis=0)
        earlier = np.fmax.reduce(sta[onset + 1 : onset + 1 + self._measure_ticks])
        stands_out = nan_quantile((rise + before) / earlier, 0.5) >= self._coda_thresholds
        # The time that each cell spends below half of its rise, which resolves less than a tick.
        reached = np.maximum.accumulate(excess[:, trigger.band]) / (0.5 * rise[trigger.band])
        delay_s = (1 - np.clip(np.nan_to_num(reached), 0, 1)).sum(axis=0) * self._tick_s
        along = self._apertures.along[trigger.aperture, trigger.cells]
        moveout_s, error_s = _robust_slope(along, delay_s)
        return Size(
            before=np.nan_to_num(nan_quantile(before, 0.5)).tolist(),
            rise=nan_quantile(rise, 0.5).tolist(),
            stands_out=bool(stands_out.any()),
            moveout_s=moveout_s,
            moveout_error_s=min(error_s, _MAX_SWEEP_S),
        )

    def may_be_local(self, trigger: Trigger) -> bool:
        """Whether a source on the ground beside the cable could have made it."""
        if reaches_far(self._apertures, trigger.aperture, np.array(trigger.cells)):
            return False
        return is_local(self._apertures, trigger.aperture, self._ratios(trigger), self._low_bands)

    def risen_bands(self, trigger: Trigger) -> NDArray[np.bool_]:
        """Those in which most of its cells have passed the threshold."""
        return np.asarray(
            (self._ratios(trigger)[:, trigger.cells] >= 1).mean(axis=1) >= _RISING_SHARE
        )

    def _ratios(self, trigger: Trigger) -> NDArray[np.float64]:
        seen = self.history[: trigger.ticks_ago + 1, RATIO]
        ratios = np.fmax.reduce(seen[..., self._apertures.cells[trigger.aperture]])
        return np.asarray(ratios / self._thresholds[:, None])

    def _trigger(
        self, aperture: int, band: int, moveout: int, voters: NDArray[np.int64]
    ) -> Trigger:
        cells, ago = self._apertures.cells[aperture, voters], self._ago[aperture, moveout, voters]
        rising = self._thresholds[band] ** _RISING_STEP
        lasted = _rising_ticks(self.history, (band, cells, ago), rising, self._search_ticks - 1)
        return Trigger(aperture, band, voters.tolist(), max(ago.tolist()) + lasted)


def _threshold(widths_hz: NDArray[np.float64], settings: DetectionSettings) -> NDArray[np.float64]:
    """The fewer cycles an STA holds, the more it wavers."""
    return settings.trigger_ratio ** ((_REFERENCE_CYCLES / (widths_hz * settings.sta_s)) ** 0.4)


def _wariness(aperture_m: float) -> float:
    """A power for the thresholds. Over a short cable, a swell of the noise is coherent too."""
    return min(1 + 0.8 * math.log(max(_SHORT_M / aperture_m, 1)), 2.5)


def _robust_slope(x: NDArray[np.float64], y: NDArray[np.float64]) -> tuple[float, float]:
    """The Theil-Sen slope, and half its 95 % interval. SciPy's costs a millisecond a call."""
    run, climb = x[:, None] - x, y[:, None] - y
    slopes = np.sort(climb[run > 0] / run[run > 0])
    last = len(slopes) - 1
    reach = 1.96 * math.sqrt(len(x) * (len(x) - 1) * (2 * len(x) + 5) / 18)
    low = max(round((last - reach) / 2), 0)
    return float(slopes[last // 2]), float(slopes[last - low] - slopes[low]) / 2


@jit
def _rising_ticks(
    history: NDArray[np.float32],
    moveout: tuple[int, NDArray[np.int64], NDArray[np.int64]],
    ratio: float,
    most_ticks: int,
) -> int:
    """Back along a moveout, for as long as most of its cells were already over a ratio."""
    band, cells, ago = moveout
    for ticks in range(most_ticks):
        rising = 0
        for at in range(len(cells)):
            rising += history[ago[at] + ticks + 1, RATIO, band, cells[at]] >= ratio
        if rising <= _RISING_SHARE * len(cells):
            return ticks
    return most_ticks


@jit
def _low_quantile(lta: NDArray[np.float32], cells: NDArray[np.int64]) -> NDArray[np.float32]:
    levels = np.zeros((len(lta), len(cells)), np.float32)
    known = np.empty(cells.shape[1], np.float32)
    for band, aperture in np.ndindex(levels.shape):
        count = 0
        for cell in cells[aperture]:
            known[count] = lta[band, cell]
            count += known[count] >= 0
        if count:
            levels[band, aperture] = ranked(known[:count], round(_LEVEL_QUANTILE * (count - 1)))
    return levels
