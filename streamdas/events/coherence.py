"""The coherence test: does an onset sweep a whole stretch of cable at a body wave's speed?

Channels are pooled by their median into cells, which a spiking channel cannot move, and cells
into overlapping apertures. A vehicle fails the test because its waves are slow and soon die out.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config import DetectionSettings
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.sta_lta import Averages

_CELLS_PER_APERTURE = 24
_CHANNELS_PER_CELL = 9
_MIN_VOTES = 0.3  # of an aperture's cells, however many abstain
_COMMON_MODE_SHARE = 0.1  # what a common-mode burst may leave behind where gains differ
_FLOOR_RISE_S = 100.0
_RATIO, _SLOW_RATIO, _EXCESS, _BUSY = range(4)


@dataclass(frozen=True)
class Trigger:
    aperture: int
    ticks_ago: int
    """When the onset reached the first of its cells."""


class Apertures:
    """The cable cut into cells and apertures."""

    def __init__(self, layout: Layout, aperture_m: float) -> None:
        length_m = min(layout.channels * layout.spacing_m, aperture_m)
        per_cell = length_m / _CELLS_PER_APERTURE / layout.spacing_m if layout.channels > 1 else 1
        cells = max(1, min(round(layout.channels / per_cell), layout.channels))
        edges = np.linspace(0, layout.channels, cells + 1).round().astype(np.int64)
        self.cell_sizes = np.diff(edges)
        used = int(min(self.cell_sizes.min(), _CHANNELS_PER_CELL))
        spread = (np.arange(used) + 0.5) / used
        self.channels = (edges[:-1, None] + spread * self.cell_sizes[:, None]).astype(int)
        """`[cell, channel]`: the channels that speak for each cell."""
        width = min(cells, _CELLS_PER_APERTURE)
        firsts = np.linspace(0, cells - width, math.ceil(2 * (cells - width) / width) + 1)
        self.cells = firsts.round().astype(int)[:, None] + np.arange(width)
        """`[aperture, cell]`"""
        self.offsets_m = layout.centres_m(edges)[self.cells]
        self.offsets_m -= self.offsets_m[:, :1]


class CoherenceTest:
    """Takes the averages tick by tick."""

    def __init__(
        self, apertures: Apertures, bands: int, tick_s: float, settings: DetectionSettings
    ) -> None:
        self._apertures = apertures
        self._settings = settings
        self._tick_s = tick_s
        # A fibre with long unread stretches must not make the search, or the wait, unbounded.
        sweep_s = (
            min(apertures.offsets_m.max(), 2 * settings.aperture_m) / settings.min_velocity_m_s
        )
        steps = math.ceil(sweep_s / (2 * tick_s))
        along = apertures.offsets_m / np.maximum(apertures.offsets_m[:, -1:], 1e-9)
        arrival_s = np.linspace(-sweep_s, sweep_s, 2 * steps + 1)[:, None] * along[:, None, :]
        self._ago = np.round((arrival_s.max(2, keepdims=True) - arrival_s) / tick_s).astype(int)
        """`[aperture, moveout, cell]`: ticks since the wave passed each cell."""
        cells, depth = len(apertures.cell_sizes), self._ago.max() + round(1.5 / tick_s)
        self.state: dict[str, NDArray[Any]] = {
            "history": np.full((depth, 4, bands, cells), np.nan, np.float32),
            "floor": np.full((bands, cells), np.nan, np.float32),
        }

    def restart(self, *, keep_background: bool) -> None:
        self.state["history"].fill(np.nan)
        if not keep_background:
            self.state["floor"].fill(np.nan)

    def pool(self, averages: Averages) -> NDArray[np.float32]:
        """Each cell's median of both ratios, the STA and the LTA: `[tick, 4, band, cell]`."""
        sta, recent, lta = averages.sta, averages.recent, averages.lta
        rise = sta - np.fmin(recent, lta)
        is_common = rise[..., :-1] < _COMMON_MODE_SHARE * rise[..., -1:]
        sta, recent, lta = sta[..., :-1], recent[..., :-1], lta[..., :-1]
        sta = np.where(is_common, np.minimum(sta, lta), sta)
        values = np.stack([sta / recent, sta / lta, sta + 0 * lta, lta], axis=1)
        return nan_quantile(values.reshape(*values.shape[:3], *self._apertures.channels.shape), 0.5)

    def step(self, pooled: NDArray[np.float32], *, shaking: bool) -> NDArray[np.float32]:
        """Take one tick of `pool`. Returns each aperture's energy as a multiple of its quiet one."""
        ratio, slow_ratio, sta, lta = pooled
        floor, history = self.state["floor"], self.state["history"]
        rise = 1 if shaking else 1 + self._tick_s / _FLOOR_RISE_S
        floor[:] = np.fmin(floor * rise, lta)
        history[1:] = history[:-1]
        history[0] = ratio, slow_ratio, sta * (1 - 1 / np.fmax(ratio, 1)) / floor, lta / floor
        # A low quantile, as traffic may be on most of the aperture.
        return nan_quantile((sta / floor).mean(axis=0)[self._apertures.cells], 0.35)

    def hot_cells(self) -> NDArray[np.bool_]:
        now = self.state["history"][0, (_RATIO, _SLOW_RATIO), :, :]
        return np.asarray((now >= self._settings.trigger_ratio).any(axis=(0, 1)))

    def triggers(self, strictness: float, quiet: NDArray[np.bool_]) -> list[Trigger]:
        """The apertures that pass now. Only `quiet` ones can pass with an emergent onset."""
        ratio = self._settings.trigger_ratio * strictness
        history, cells = self.state["history"], self._apertures.cells
        warm = (history[: self._ago.max() + 1, :2] >= ratio).any(axis=(0, 1, 2))
        found = []
        for aperture in np.flatnonzero(warm[cells].mean(axis=1) >= _MIN_VOTES):
            # [moveout, cell, quantity, band], turned to [quantity, moveout, band, cell]
            seen = history[self._ago[aperture], :, :, cells[aperture]].transpose(2, 0, 3, 1)
            quantity, score = _RATIO, self._abrupt(seen, ratio)
            if not score.any() and quiet[aperture]:
                quantity, score = _SLOW_RATIO, self._emergent(seen, ratio)
            if score.any():
                band = np.unravel_index(score.argmax(), score.shape)[1]
                hot = history[:, quantity, band][:, cells[aperture]] >= ratio
                since = (len(hot) - 1 - hot[::-1].argmax(axis=0))[hot.any(axis=0)]
                found.append(Trigger(int(aperture), int(np.quantile(since, 0.75))))
        return found

    def _abrupt(self, seen: NDArray[np.float32], ratio: float) -> NDArray[np.float64]:
        """The share of votes for each moveout and band, or zero where that is too few."""
        votes = seen[_RATIO] >= ratio
        # A cell under traffic too loud for it to hear what the others heard does not vote.
        heard = nan_quantile(np.where(votes, seen[_EXCESS], np.nan), 0.5)[..., None]
        deaf = (seen[_BUSY] > np.fmax(heard / (ratio - 1), 3)) | np.isnan(seen[_RATIO])
        count, cells = votes.sum(axis=-1), votes.shape[-1]
        share = count / np.maximum((votes | ~deaf).sum(axis=-1), 1)
        span = cells - votes.argmax(axis=-1) - votes[..., ::-1].argmax(axis=-1)
        passes = (share >= self._settings.coincidence) & (count >= _MIN_VOTES * cells)
        return np.asarray(share * (passes & (span >= 0.6 * cells)))

    def _emergent(self, seen: NDArray[np.float32], ratio: float) -> NDArray[np.float64]:
        """A slow rise proves less, so it must be larger and nearly everywhere."""
        live = np.maximum(np.isfinite(seen[_SLOW_RATIO]).sum(axis=-1), 1)
        count = (seen[_SLOW_RATIO] >= 1.3 * ratio).sum(axis=-1)
        enough = count >= _MIN_VOTES * seen.shape[-1]
        return np.asarray(count / live * (enough & (count >= 0.85 * live)))
