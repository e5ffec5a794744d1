"""The published dv/v between the weakest and the strongest events (Viens et al. 2022, figure 4).

    stacks = Stacks(layout, len(acfs.band_lows_hz))
    stacks.add(acfs)        # once for each event, in any order
    stacks.compare()

Like the published measure, this reads a large event's lower frequencies as a drop.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.cable import PLACE_M, Layout
from streamdas.events.dvv.acf import LAGS, SAMPLES_PER_CYCLE, Acfs
from streamdas.events.dvv.stretching import WINDOW_CYCLES, stretch

_WEAKEST, _STRONGEST = 20, 10
_LEAST_EVENTS = 8
_WINDOW = round(WINDOW_CYCLES * SAMPLES_PER_CYCLE) + 1


@dataclass(frozen=True, kw_only=True, eq=False)
class StackMap:
    """`[band, place]` values. NaN with fewer than 8 events, or with no match."""

    distance_m: NDArray[np.float64]
    dvv_percent: NDArray[np.float64]
    dvv_std_percent: NDArray[np.float64]
    """From the spread of the weak stacks and the scatter of the strong events."""
    weak_strain: NDArray[np.float64]
    strong_strain: NDArray[np.float64]
    """Each the mean peak strain of its stack."""


class Stacks:
    """For each band and place, the ACFs of the 20 weakest and the 10 strongest events."""

    def __init__(self, layout: Layout, bands: int) -> None:
        edges = layout.groups(PLACE_M)
        self._starts, self._distance_m = edges[:-1], layout.centres_m(edges)
        shape = (bands, len(self._starts), _WEAKEST + _STRONGEST + 1)  # One slot is spare.
        self._acfs = np.zeros((*shape, LAGS), np.float16)
        self._strain = np.full(shape, np.nan, np.float32)
        # The last comparison, and the strains that it was of. After years few events change it.
        self._compared, self._compared_strain = (
            np.full((4, *shape[:2]), np.nan),
            self._strain.copy(),
        )

    def add(self, acfs: Acfs) -> None:
        good = acfs.unknown == 0
        counts = np.add.reduceat(good, self._starts, axis=1, dtype=np.float32)
        counts[counts == 0] = np.nan
        values = np.add.reduceat(np.where(good[..., None], acfs.values, 0), self._starts, axis=1)
        strain = np.add.reduceat(np.where(good, acfs.peak_strain, 0), self._starts, axis=1)
        free = (*np.indices(counts.shape), np.isnan(self._strain).argmax(axis=-1))
        self._acfs[free], self._strain[free] = values / counts[..., None], strain / counts
        band, place = np.nonzero(~np.isnan(self._strain).any(axis=-1))
        self._strain[band, place, np.argsort(self._strain[band, place])[:, _WEAKEST]] = np.nan

    def save(self) -> Arrays:
        """Only the slots that are in use, and the last comparison."""
        held: Arrays = {"acfs": self._acfs[~np.isnan(self._strain)], "strain": self._strain}
        return held | {"compared": self._compared, "compared_strain": self._compared_strain}

    def restore(self, saved: Arrays) -> None:
        self._strain, self._compared = saved["strain"], saved["compared"]
        self._compared_strain = saved["compared_strain"]
        self._acfs[~np.isnan(self._strain)] = saved["acfs"]

    def compare(self, meanwhile: Callable[[], None] = lambda: None) -> StackMap:
        """With fewer than 30 events, the strongest third is compared with the rest.

        `meanwhile` is called before each band.
        """
        counts = (~np.isnan(self._strain)).sum(axis=-1)
        out, is_due = self._compared.copy(), counts >= _LEAST_EVENTS
        if counts.max(initial=0) == _WEAKEST + _STRONGEST:
            now, before = (
                np.nan_to_num(one, nan=-1) for one in (self._strain, self._compared_strain)
            )
            is_due &= (now != before).any(axis=-1)
        for band in range(len(counts)):
            meanwhile()
            for count in np.unique(counts[band, is_due[band]]):
                at = np.flatnonzero(is_due[band] & (counts[band] == count))[:, None]
                order = np.argsort(self._strain[band, at[:, 0]])[:, :count]
                acfs = self._acfs[band, at, order].astype(np.float32)
                out[:, band, at[:, 0]] = _compare(acfs, self._strain[band, at, order])
        self._compared, self._compared_strain = out, self._strain.copy()
        return StackMap(
            distance_m=self._distance_m,
            dvv_percent=out[0],
            dvv_std_percent=out[1],
            weak_strain=out[2],
            strong_strain=out[3],
        )


def _compare(acfs: NDArray[np.float32], strain: NDArray[np.float32]) -> list[NDArray[np.floating]]:
    """From `[place, event, ...]` arrays, weakest first."""
    count = acfs.shape[1] // 3
    weak, strong = acfs[:, :-count, :_WINDOW], acfs[:, -count:]
    found, mean = stretch(strong.mean(axis=1), weak), weak.mean(axis=1, keepdims=True)
    without_each = (strong.sum(axis=1) - strong.swapaxes(0, 1)) / (count - 1)
    jackknife = np.var([stretch(rest, mean, 2).dvv_percent for rest in without_each], axis=0)
    std = np.sqrt(found.dvv_std_percent**2 + (count - 1) * jackknife)
    dvv = np.where(np.isnan(std), np.nan, found.dvv_percent)
    return [dvv, std, strain[:, :-count].mean(axis=1), strain[:, -count:].mean(axis=1)]
