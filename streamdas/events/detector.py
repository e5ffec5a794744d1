"""Earthquake detection on a stream of blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch
from streamdas.config import Settings
from streamdas.events.association import MAX_EVENT_S, Associator, Event, State
from streamdas.events.coherence import Apertures, CoherenceTest
from streamdas.events.sta_lta import StaLta
from streamdas.times import duration_ns

BEFORE_ONSET_S = 10.0
MAX_RECORD_S = BEFORE_ONSET_S + MAX_EVENT_S
MIN_CHANNELS = 8
_AFTER_WINDOW_S = 2.5  # room for the filters of the analysis
_ARMED_S = 1.2
_BRIDGED_GAP_S = 30.0  # the background from before a gap this short still holds


@dataclass(frozen=True, kw_only=True)
class Detection:
    """An earthquake: given once when it triggers, and again, with an end, when it is over."""

    onset_ns: int
    n_channels: int
    end_ns: int | None = None
    """Where its record ends."""
    next_onset_ns: int | None = None
    """The onset of another earthquake inside that record."""


@dataclass(frozen=True)
class Shaking:
    """A time when the ground is not at rest: given when it starts, and again with its end."""

    start_ns: int
    end_ns: int | None = None


class Detector:
    """Finds earthquakes in the blocks of one epoch, the same however they are cut."""

    def __init__(self, epoch: Epoch, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self._epoch = epoch
        self._apertures = Apertures(epoch.layout, settings.detection.aperture_m)
        self._channels = self._apertures.channels.ravel()
        self._sta_lta = StaLta(len(self._channels), float(epoch.rate_hz), settings.detection)
        tick_s = self._sta_lta.tick_s
        self._test = CoherenceTest(self._apertures, self._sta_lta.bands, tick_s, settings.detection)
        tail_s = settings.dvv.after_peak_s + _AFTER_WINDOW_S
        self._associator = Associator(tick_s, settings.detection.max_s_minus_p_s, tail_s)
        self._unused = np.zeros((0, len(self._channels)), np.float32)
        self._end_index = self._started_tick = self._shaking_tick = -(2**62)
        self._end_ns = 0

    @property
    def blind_reason(self) -> str | None:
        """Why nothing can be detected on this cable, if so."""
        if self._epoch.layout.channels < MIN_CHANNELS:
            return f"the coherence test needs at least {MIN_CHANNELS} channels"
        return None if self._sta_lta.bands else "the rate is too low for detection.bands_hz"

    @property
    def needed_from_ns(self) -> int:
        """The earliest time that the record of an event, open or to come, can hold."""
        now = self._end_index // self._sta_lta.tick_samples
        # An arrival in a coda takes some seconds to become an event.
        onsets = [now - round(12 / self._sta_lta.tick_s)]
        onsets += [event.onset for event in self._associator.state.events]
        return self._time_ns(min(onsets)) - round(BEFORE_ONSET_S * 1e9)

    def process(self, block: Block) -> list[Detection | Shaking]:
        """Take the next block. Time may jump forward, but not back."""
        if block.epoch.epoch_id != self._epoch.epoch_id or block.first_index < self._end_index:
            raise ValueError("a detector takes the blocks of one epoch, in order")
        if self.blind_reason:
            return []
        found = self._bridge(block) if block.first_index > self._end_index else []
        size = self._sta_lta.tick_samples
        data = np.concatenate([self._unused, block.data[:, self._channels]])
        first_tick = -((len(data) - block.end_index) // size)
        data = data[first_tick * size - (block.end_index - len(data)) :]
        whole = len(data) // size * size
        self._unused, self._end_index, self._end_ns = data[whole:], block.end_index, block.end_ns
        if whole:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                pooled = self._test.pool(self._sta_lta.process(np.ascontiguousarray(data[:whole])))
                for tick, cells in enumerate(pooled, first_tick):
                    found += self._step(tick, cells)
        return found

    def finish(self) -> list[Detection | Shaking]:
        """Close whatever is open, as the stream has ended."""
        found: list[Detection | Shaking] = [
            self._detection(event, self._end_ns) for event in self._associator.finish()
        ]
        return found + self._shaking_changes(self._end_ns, None)

    def save(self) -> dict[str, NDArray[Any]]:
        """All state, as plain arrays."""
        counters = [self._end_index, self._end_ns, self._started_tick, self._shaking_tick]
        events = np.frombuffer(self._associator.state.model_dump_json().encode(), np.uint8)
        arrays = {**self._sta_lta.state, **self._test.state, "unused": self._unused}
        arrays |= {"counters": np.array(counters), "events": events}
        return {name: array.copy() for name, array in arrays.items()}

    def restore(self, saved: dict[str, NDArray[Any]]) -> None:
        """Continue from `save`, with the same epoch and settings."""
        for state in (self._sta_lta.state, self._test.state):
            for name, array in state.items():
                array[...] = saved[name]
        self._unused = saved["unused"]
        counters = saved["counters"].tolist()
        self._end_index, self._end_ns, self._started_tick, self._shaking_tick = counters
        self._associator.state = State.model_validate_json(saved["events"].tobytes())

    def _bridge(self, block: Block) -> list[Detection | Shaking]:
        short = block.first_index - self._end_index <= self._epoch.samples(_BRIDGED_GAP_S)
        found = [] if short else self.finish()
        self._sta_lta.restart(keep_background=short)
        self._test.restart(keep_background=short)
        self._unused = self._unused[:0]
        if not short:
            self._started_tick = block.first_index // self._sta_lta.tick_samples
        return found

    def _step(self, tick: int, cells: NDArray[np.float32]) -> list[Detection | Shaking]:
        shaking = self._associator.state.shaking
        levels = self._test.step(cells, shaking=bool(shaking))
        age_s = (tick - self._started_tick) * self._sta_lta.tick_s
        triggers = []
        if age_s >= _ARMED_S:
            quiet = np.ones(len(levels), bool)
            quiet[list(shaking)] = False
            # A young background is a noisy one.
            triggers = self._test.triggers(max(1.0, 3.0 / age_s), quiet)
        hot_cells = {}
        if active := {*shaking, *(trigger.aperture for trigger in triggers)}:
            hot, members = self._test.hot_cells(), self._apertures.cells
            hot_cells = {at: members[at][hot[members[at]]].tolist() for at in active}
        changes = self._associator.step(tick, triggers, levels, hot_cells)
        now_ns = self._time_ns(tick + 1)
        earliest = tick - max((trigger.ticks_ago for trigger in triggers), default=0)
        return [
            *self._shaking_changes(now_ns, earliest),
            *(self._detection(event, None) for event in changes.opened),
            *(self._detection(event, now_ns) for event in changes.closed),
        ]

    def _shaking_changes(self, now_ns: int, onset_tick: int | None) -> list[Shaking]:
        was_shaking = self._shaking_tick > -(2**62)
        if self._associator.state.shaking and not was_shaking and onset_tick is not None:
            self._shaking_tick = onset_tick
            return [Shaking(self._time_ns(onset_tick))]
        if was_shaking and not self._associator.state.shaking:
            start_ns, self._shaking_tick = self._time_ns(self._shaking_tick), -(2**62)
            return [Shaking(start_ns, now_ns)]
        return []

    def _detection(self, event: Event, end_ns: int | None) -> Detection:
        return Detection(
            onset_ns=self._time_ns(event.onset),
            n_channels=int(self._apertures.cell_sizes[list(event.cells)].sum()),
            end_ns=end_ns,
            next_onset_ns=None if event.next_onset is None else self._time_ns(event.next_onset),
        )

    def _time_ns(self, tick: int) -> int:
        """On the grid of absolute time, so that an onset, which names its event, never shifts."""
        return duration_ns(tick * self._sta_lta.tick_samples, self._epoch.rate_hz)
