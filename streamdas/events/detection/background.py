"""The ground at rest over the last two minutes, and how far each aperture is above it.

STA/LTA remembers two seconds. That is too little to know how widely steady noise wavers, to notice
shaking that grows slowly, or to say when a coda has sunk into the noise.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.dsp.statistics import nan_mean, nan_quantile
from streamdas.events.detection.apertures import Apertures
from streamdas.events.detection.coherence import CoherenceTest, Trigger
from streamdas.events.detection.sta_lta import OWN, StaLta

LEVEL_TICKS = 10
"""The levels are renewed this often."""
LONGEST_GROWTH_S = 60.0
"""A slow onset is traced back no further."""
SLOW_BELOW_HZ = 5.0
"""Above this, traffic alone can keep a whole street loud."""
_SAMPLE_TICKS = 5
_REFRESH_TICKS = 50
_REMEMBERED = 240  # samples
_FEWEST = 24  # samples from which a spread is estimated
_WINDOW = 8  # samples: a swell must fill two of these
_GROUP = 6  # cells: the fewest that can carry a vote
_SIGMAS = 6.0
_DECILES_SIGMAS = 2.563  # from a Gaussian's first to its ninth
_WIDEST = 6.0  # the ninth over the first, for the root of a single squared Gaussian
_STIRRED = 3.0  # in energy, over the usual
_EVERYWHERE = 5.0  # the same
_LEFT_BY_A_WAVE = 2.0  # the same, without the common mode
_SWELL = (10.0, 40.0)  # the same: the least and the most that a swell must reach
_MOST_STRAYING = 8.0  # the ninth decile over the first
_OUTDOES = 3.0  # in energy, over the most of the six seconds before
_LONGEST_STIR_S = 120.0  # then the new level is the usual one


@dataclass(frozen=True)
class Swell:
    """Shaking that has grown with no onset sharp enough to trigger."""

    onset: int
    apertures: list[int]


class Background:
    """Takes the averages tick by tick. Energies are medians over groups of neighbouring cells."""

    def __init__(self, apertures: Apertures, averages: StaLta) -> None:
        self._tick_s, self._cells = averages.tick_s, apertures.cells
        self.slow_bands = np.array([high <= SLOW_BELOW_HZ for _, high in averages.bands_hz], bool)
        count, width = apertures.cells.shape
        groups, bands = max(width // _GROUP, 1), len(averages.bands_hz)
        self._groups = apertures.cells[:, : width // groups * groups].reshape(count, groups, -1)
        self._group_of = np.minimum(np.arange(width) // (width // groups), groups - 1)
        shape, cells = (2, bands, count, groups), len(apertures.cell_sizes)
        self._past = np.empty((*shape, _REMEMBERED), np.float32)
        """`[without and with the common mode, band, aperture, group, samples ago]`"""
        self._at_rest = np.empty((*shape, _REMEMBERED // 2), np.float32)
        """Every other sample, leaving out the time of events."""
        self._recent = np.empty((2 * _WINDOW, *shape), np.float32)
        self._recent_cells = np.empty((2 * _WINDOW, self.slow_bands.sum(), cells), np.float32)
        self._steady_reach, self._usual, self._swell, self._coda = np.empty((4, *shape), np.float32)
        self._stirred_s = np.empty((bands, count))
        self.restart()

    def restart(self) -> None:
        """Forget everything."""
        for array in self.save().values():
            array.fill(np.nan)
        self._stirred_s[:] = 0

    def save(self) -> Arrays:
        """The arrays themselves, not copies."""
        return {
            "past": self._past,
            "at_rest": self._at_rest,
            "recent": self._recent,
            "recent_cells": self._recent_cells,
            "steady_reach": self._steady_reach,
            "usual": self._usual,
            "swell": self._swell,
            "coda": self._coda,
            "stirred_s": self._stirred_s,
        }

    def restore(self, saved: Arrays) -> None:
        for name, array in self.save().items():
            array[:] = saved[name]

    @property
    def stirred_s(self) -> float:
        """How far back the onset of a swell could lie, if one were found now."""
        return min(float(self._stirred_s.max(initial=0)), LONGEST_GROWTH_S)

    def levels(self) -> NDArray[np.float32]:
        """`[band, aperture]`: energy over the usual, in the two seconds before the last.

        The last is left out, so that an arrival triggers before it shows here.
        """
        own, whole = _most_groups(self._recent[2:6].mean(axis=0) / self._usual)
        return np.where(self._is_ground(whole), np.fmax(own, whole), own)

    def traffic_levels(self) -> NDArray[np.float32]:
        """`[slow band, aperture]`: the levels up to which moving loads could be the cause.

        An earthquake keeps its pattern along the cable, so all cells change alike from one window
        to the next. Traffic's pattern moves on. This is the square of the spread of that change,
        or infinite where single seconds stray from the pattern more than random shaking can.
        """
        recent = np.moveaxis(self._recent_cells[..., self._cells], 0, -1)
        change = recent[..., :_WINDOW].sum(axis=-1) / recent[..., _WINDOW:].sum(axis=-1)
        spread = nan_quantile(change, 0.8) / nan_quantile(change, 0.2)
        seconds = recent[..., ::2] + recent[..., 1::2]
        seconds /= nan_quantile(seconds.swapaxes(-1, -2), 0.5)[..., None, :]
        seconds /= nan_quantile(seconds, 0.5)[..., None]
        low, _, high, _ = _deciles(seconds.reshape(*spread.shape, -1))
        return np.where(high > _MOST_STRAYING * low, np.inf, spread**2)

    def step(self, tick: int, averages: NDArray[np.float32], in_event: bool) -> Swell | None:
        """Take one tick of `StaLta`."""
        if tick % _SAMPLE_TICKS:
            return None
        energies = nan_quantile(averages[OWN:, :, self._groups], 0.5)
        of_cells = averages[OWN, self.slow_bands]
        for recent, newest in ((self._recent, energies), (self._recent_cells, of_cells)):
            recent[1:], recent[0] = recent[:-1], newest
        self._past[..., 1:], self._past[..., 0] = self._past[..., :-1], energies
        if tick % LEVEL_TICKS:
            return None
        swell, is_young = None, bool(np.isnan(self._at_rest[..., _FEWEST]).all())
        if in_event:
            self._coda[:], self._stirred_s[:] = self._recent.mean(axis=0), 0
        else:
            swell = self._find_swell(tick)
        # What triggers just after a start may be the noise itself, which must still be learnt.
        rests = not in_event or (is_young and not (self.levels() > _SWELL[1]).any())
        if rests:
            self._at_rest[..., 1:] = self._at_rest[..., :-1]
            self._at_rest[..., 0] = self._recent[:2].mean(axis=0)
        if is_young or tick % _REFRESH_TICKS == 0:
            self._learn_reach()
            if rests:
                self._learn_usual()
        return swell

    def explains(self, trigger: Trigger, test: CoherenceTest) -> bool:
        """Whether steady noise could have made a trigger, in every band in which it shows.

        Noise that is coherent along the cable wavers on all cells at once, so their votes count
        for little more than one.
        """
        cells, groups = self._cells[trigger.aperture, trigger.cells], self._group_of[trigger.cells]
        energies = np.fmax.reduce(test.history[: trigger.ticks_ago + 1, OWN:][..., cells])
        within = energies < self._steady_reach[:, :-1, trigger.aperture][..., groups]
        explained = (within.mean(axis=-1) >= 0.5).all(axis=0)
        return bool(explained[trigger.band] and explained[test.risen_bands(trigger)].all())

    def stands_out(self, trigger: Trigger, ticks_since: int) -> bool:
        """Whether an arrival has far outdone the seconds before it, as no mere beat does."""
        past = self._past[:, trigger.band, trigger.aperture]
        age = (ticks_since + trigger.ticks_ago) // _SAMPLE_TICKS + 2
        since, before = (
            np.fmax.reduce(one, -1) for one in np.split(past[..., : age + 12], [age], -1)
        )
        return not (nan_quantile(since / before, 0.5) < _OUTDOES).all()

    def _is_ground(self, whole: NDArray[np.float32]) -> NDArray[np.bool_]:
        """`[band, aperture]`: where a level with the common mode in it is not the instrument's.

        A long wave on a short cable is nearly all common mode. But it leaves the upper bands at
        rest, while a burst of the instrument's noise fills them.
        """
        bursts = _most_groups(np.fmax.reduce(self._recent[:, 1]) / self._usual[1])
        upper = np.fmin.reduce(bursts[~self.slow_bands], initial=np.inf)
        return np.asarray(self.slow_bands[:, None] & (whole > _STIRRED * upper))

    def _learn_reach(self) -> None:
        filled = np.flatnonzero(~np.isnan(self._past).all(axis=(0, 1, 2, 3)))
        if len(filled) < _FEWEST:
            self._steady_reach.fill(np.nan)
            return
        roots = np.cbrt(self._past[..., : filled[-1] + 1])
        low, middle, high, samples = _deciles(roots)
        # Traffic is skewed, and changes less in two seconds than over minutes. The votes judge it.
        quick_sigma = nan_quantile(np.abs(roots[..., 4:] - roots[..., :-4]), 0.5) / 0.954
        slack = 1 + 4 / np.sqrt(samples)
        steady = (high - middle < 1.5 * slack * (middle - low)) & (samples >= _FEWEST)
        steady &= quick_sigma * slack > 0.8 * (high - low) / _DECILES_SIGMAS
        steady &= high < _WIDEST * low
        steady = steady.mean(axis=-1, keepdims=True) >= 0.5
        self._steady_reach[:] = np.where(steady, _reach(low, middle, high), np.nan)

    def _learn_usual(self) -> None:
        """Shaking that may be growing must not raise the level by which it is judged."""
        deciles = np.cbrt(_deciles(self._at_rest)[:3])
        stirred_s = self._stirred_s.max(axis=0)
        usual, free = deciles[1] ** 3, ((stirred_s == 0) | (stirred_s > _LONGEST_STIR_S))[:, None]
        np.copyto(self._usual, usual, where=free)
        np.copyto(self._swell, np.clip(_reach(*deciles) / usual, *_SWELL), where=free)

    def _find_swell(self, tick: int) -> Swell | None:
        slow = self.slow_bands
        windows = self._recent.reshape(2, _WINDOW, *self._usual.shape).mean(axis=1)
        np.minimum(self._coda, np.nan_to_num(windows.mean(axis=0), nan=np.inf), out=self._coda)
        rises = windows / np.fmax(self._usual, self._coda)
        own, whole = _most_groups(rises[0])
        is_ground = self._is_ground(whole)[slow]
        stirred = (own[slow] > _STIRRED) | is_ground
        self._stirred_s[slow] = stirred * (self._stirred_s[slow] + LEVEL_TICKS * self._tick_s)
        if not stirred.any():
            return None
        lasting = rises.min(axis=0)[:, slow]
        # Poor coupling may leave half of the cable weak, so the geometric mean is judged.
        size, needed = (
            np.exp(nan_mean(np.log(one), -1)) for one in (lasting, self._swell[:, slow])
        )
        loud = size >= np.maximum(needed, self.traffic_levels())
        loud &= _most_groups(lasting) >= _EVERYWHERE
        # What is the same on every channel, to the last, is the instrument's.
        found = loud[0] | (loud[1] & is_ground & (size[0] >= _LEFT_BY_A_WAVE))
        if not found.any():
            return None
        grown_s = min(float(self._stirred_s[slow][found].max()), LONGEST_GROWTH_S)
        onset = tick - math.ceil(grown_s / self._tick_s) - LEVEL_TICKS
        return Swell(onset, np.flatnonzero(stirred.any(axis=0)).tolist())


def _most_groups(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """What three of an aperture's four groups reach: one may be dead, or deafened."""
    ordered = np.sort(values)
    if values.shape[-1] < 4:
        return ordered[..., 0]
    return np.where(np.isnan(ordered[..., -1]), ordered[..., 0], ordered[..., 1])


def _deciles(values: NDArray[np.float32]) -> tuple[NDArray[Any], ...]:
    """The first, fifth and ninth along the last axis, and how many values there are."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    places = (np.maximum(count - 1, 0) * np.array([0.1, 0.5, 0.9]) + 0.5).astype(int)
    return *np.moveaxis(np.take_along_axis(ordered, places, -1), -1, 0), count[..., 0]


def _reach(low: NDArray[Any], middle: NDArray[Any], high: NDArray[Any]) -> NDArray[Any]:
    """The energy that steady noise all but never has, from the deciles of its cube root.

    That root of a chi-squared variable is close to Gaussian (Wilson and Hilferty, 1931).
    """
    sigma = (high - low) / _DECILES_SIGMAS
    return np.asarray((middle + _SIGMAS * sigma) ** 3)
