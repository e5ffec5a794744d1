"""Earthquake detection on a stream of blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch
from streamdas.config import Settings
from streamdas.events.detection.apertures import Apertures
from streamdas.events.detection.arrivals import State, TrackedEvent
from streamdas.events.detection.association import MAX_EVENT_S, Associator, Changes
from streamdas.events.detection.background import LEVEL_TICKS, LONGEST_GROWTH_S, Background
from streamdas.events.detection.coherence import CoherenceTest
from streamdas.events.detection.envelope import Envelope
from streamdas.events.detection.sta_lta import StaLta
from streamdas.times import duration_ns

BEFORE_ONSET_S = 30.0
MAX_RECORD_S = BEFORE_ONSET_S + MAX_EVENT_S
_JUDGING_S = 12.0  # an arrival in a coda takes some seconds to become an event
LATEST_LISTING_S = LONGEST_GROWTH_S + _JUDGING_S
"""No event is given later than this after its onset."""
MIN_CHANNELS = 8
_BRIDGED_GAP_S = 30.0  # an event stays open across a gap this short
_TICKS_AT_ONCE = 10
_NEVER = -(2**62)


@dataclass(frozen=True, kw_only=True)
class Detection:
    """An earthquake: given once when it triggers, and again, with an end, when it is over.

    Attributes
    ----------
    onset_ns
        The first onset on the cable, in UTC nanoseconds since 1970.
    n_channels
        The number of channels that triggered.

    Examples
    --------
    >>> found = Detection(onset_ns=10**9, n_channels=120)
    >>> "open" if found.end_ns is None else "over"
    'open'
    """

    onset_ns: int
    n_channels: int
    end_ns: int | None = None
    """Where its record ends."""
    next_onset_ns: int | None = None
    """The onset of another earthquake inside that record."""
    fit_for_reference: bool = False
    """Whether it passed the stricter test. That is known only when it is over."""
    cut: str | None = None
    """Why the record ends before the shaking does, if so."""


@dataclass(frozen=True)
class Shaking:
    """A time when the ground is not at rest: given when it starts, and again with its end.

    Attributes
    ----------
    start_ns, end_ns
        Its start and its end, in UTC nanoseconds since 1970.

    Examples
    --------
    >>> shaking = Shaking(10**9, 31 * 10**9)
    >>> (shaking.end_ns - shaking.start_ns) / 1e9
    30.0
    """

    start_ns: int
    end_ns: int | None = None


class Detector:
    """Finds earthquakes in the blocks of one epoch, the same however they are cut.

    Parameters
    ----------
    epoch
        The layout and the rate of the blocks that will come.
    settings
        All settings, of which the section `detection` matters most.

    Notes
    -----
    An earthquake is a rise of the ratio of short-term to long-term energy (STA/LTA) that crosses
    the cable faster than `detection.min_velocity_m_s`. The manual's page on detection gives each
    step.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> from streamdas_simulators import Earthquake, Scenario
    >>> cable = Scenario(channels=125, duration_s=35, earthquakes=[Earthquake(time_s=15, snr=50)])
    >>> layout = Layout(cable.distances_m)
    >>> block = Block(data=cable.record(), start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> detector = Detector(block.epoch)
    >>> found = detector.process(block) + detector.finish()
    >>> [one.onset_ns // 10**9 for one in found if isinstance(one, Detection) and one.end_ns]
    [15]
    """

    def __init__(self, epoch: Epoch, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self._epoch = epoch
        self._apertures = Apertures(epoch.layout, settings.detection.aperture_m)
        self._channels = self._apertures.channels.ravel()
        cells, members = self._apertures.channels.shape
        self._sta_lta = StaLta(cells, members, float(epoch.rate_hz), settings.detection)
        self._test = CoherenceTest(self._apertures, self._sta_lta, settings.detection)
        self._background = Background(self._apertures, self._sta_lta)
        self._envelope = Envelope(self._background.slow_bands, len(self._apertures.cells))
        self._associator = Associator(
            self._test,
            (self._background, self._envelope),
            self._apertures,
            settings.detection,
            tick_s=self._sta_lta.tick_s,
            window_s=settings.dvv.after_peak_s,
        )
        self._unused = np.zeros((0, len(self._channels)), np.float32)
        self._end_index = self._shaking_tick = _NEVER
        self._end_ns = 0

    @property
    def blind_reason(self) -> str | None:
        """Why nothing can be detected on this cable, if so."""
        if self._epoch.layout.channels < MIN_CHANNELS:
            return f"the coherence test needs at least {MIN_CHANNELS} channels"
        return (
            None if len(self._sta_lta.widths_hz) else "the rate is too low for detection.bands_hz"
        )

    @property
    def needed_from_ns(self) -> int:
        """The earliest time that the record of an event, open or to come, can hold."""
        now = self._end_index // self._sta_lta.tick_samples
        onsets = [now - round((_JUDGING_S + self._background.stirred_s) / self._sta_lta.tick_s)]
        onsets += [event.onset for event in self._associator.state.events]
        return self._time_ns(min(onsets)) - round(BEFORE_ONSET_S * 1e9)

    @property
    def past_their_window(self) -> list[Detection]:
        """The open events that are worth an early look, each with the time when it became so.

        That time moves on after a stronger phase, and again and again while shaking is strong.
        """
        return [
            self._detection(event, self._time_ns(event.last_look))
            for event in self._associator.state.events
            if event.last_look is not None
        ]

    @property
    def under_way(self) -> list[Detection]:
        """The open events, as they stand."""
        return [self._detection(event, None) for event in self._associator.state.events]

    def process(self, block: Block) -> list[Detection | Shaking]:
        """Take the next block. Time may jump forward, but not back."""
        if block.epoch.epoch_id != self._epoch.epoch_id or block.first_index < self._end_index:
            raise ValueError("a detector takes the blocks of one epoch, in order")
        if self.blind_reason:
            return []
        found = self._bridge(block) if block.first_index > self._end_index else []
        size = self._sta_lta.tick_samples
        data = block.data.take(self._channels, axis=1, mode="clip")
        data = np.concatenate([self._unused, data]) if len(self._unused) else data
        first_tick = -((len(data) - block.end_index) // size)
        data = data[first_tick * size - (block.end_index - len(data)) :]
        whole = len(data) // size * size
        self._unused, self._end_index, self._end_ns = data[whole:], block.end_index, block.end_ns
        for row in range(0, whole, _TICKS_AT_ONCE * size):
            first, ticks = first_tick + row // size, data[:whole][row : row + _TICKS_AT_ONCE * size]
            for tick, averages in enumerate(self._sta_lta.steps(first, ticks), first):
                found += self._step(tick, averages)
        return found

    def finish(self) -> list[Detection | Shaking]:
        """Close whatever is open, as the stream has ended."""
        with np.errstate(all="ignore"):
            changes = self._associator.finish(self._end_index // self._sta_lta.tick_samples - 1)
        return self._detections(changes, self._end_ns) + self._shaking_changes(self._end_ns, None)

    def save(self) -> dict[str, NDArray[Any]]:
        """All state, as plain arrays."""
        counters = [self._end_index, self._end_ns, self._shaking_tick]
        events = np.frombuffer(self._associator.state.model_dump_json().encode(), np.uint8)
        arrays = {**self._sta_lta.save(), "history": self._test.history, "unused": self._unused}
        arrays |= self._background.save() | self._envelope.save()
        arrays |= {"counters": np.array(counters), "events": events}
        return {name: array.copy() for name, array in arrays.items()}

    def restore(self, saved: dict[str, NDArray[Any]]) -> bool:
        """Continue from `save`, with the same epoch and settings.

        Returns False, and stays as it was, if the state is that of another version.
        """
        if not saved.keys() >= self.save().keys():
            return False
        for part in (self._sta_lta, self._background, self._envelope):
            part.restore(saved)
        self._test.history[:] = saved["history"]
        self._unused = saved["unused"]
        counters = saved["counters"].tolist()
        self._end_index, self._end_ns, self._shaking_tick = counters
        self._associator.state = State.model_validate_json(saved["events"].tobytes())
        return True

    def _bridge(self, block: Block) -> list[Detection | Shaking]:
        """Pass a short gap as missing values, and start afresh after a long one."""
        missing = block.first_index - self._end_index
        if missing <= self._epoch.samples(_BRIDGED_GAP_S):
            blank = np.full((missing, len(self._channels)), np.nan, np.float32)
            self._unused = np.concatenate([self._unused, blank])
            return []
        found = self.finish()
        self._sta_lta.restart()
        self._background.restart()
        self._test.history.fill(np.nan)
        self._unused = self._unused[:0]
        return found

    def _step(self, tick: int, averages: NDArray[np.float32]) -> list[Detection | Shaking]:
        state, background = self._associator.state, self._background
        with np.errstate(all="ignore"):
            triggers = [
                one for one in self._test.step(averages) if not background.explains(one, self._test)
            ]
            swell = background.step(tick, averages, in_event=bool(state.events))
            if state.events and tick % LEVEL_TICKS == 0:
                step_s = LEVEL_TICKS * self._sta_lta.tick_s
                self._envelope.step(background.levels(), background.traffic_levels()[-1], step_s)
            changes = self._associator.step(tick, triggers, swell)
        is_shaking, was_shaking = self._associator.is_shaking, self._shaking_tick > _NEVER
        if not (changes.opened or changes.closed or is_shaking != was_shaking):
            return []
        now_ns = self._time_ns(tick + 1)
        earliest = tick - max((trigger.ticks_ago for trigger in triggers), default=0)
        return [*self._shaking_changes(now_ns, earliest), *self._detections(changes, now_ns)]

    def _detections(self, changes: Changes, now_ns: int) -> list[Detection | Shaking]:
        return [
            *(self._detection(event, None) for event in changes.opened),
            *(self._detection(event, now_ns) for event in changes.closed),
        ]

    def _shaking_changes(self, now_ns: int, onset_tick: int | None) -> list[Shaking]:
        was_shaking = self._shaking_tick > _NEVER
        if self._associator.is_shaking and not was_shaking and onset_tick is not None:
            self._shaking_tick = onset_tick
            return [Shaking(self._time_ns(onset_tick))]
        if was_shaking and not self._associator.is_shaking:
            start_ns, self._shaking_tick = self._time_ns(self._shaking_tick), _NEVER
            return [Shaking(start_ns, now_ns)]
        return []

    def _detection(self, event: TrackedEvent, end_ns: int | None) -> Detection:
        return Detection(
            onset_ns=self._time_ns(event.onset),
            n_channels=int(self._apertures.cell_sizes[list(event.cells)].sum()),
            end_ns=end_ns,
            next_onset_ns=None if event.next_onset is None else self._time_ns(event.next_onset),
            fit_for_reference=event.is_clear,
            cut=event.cut,
        )

    def _time_ns(self, tick: int) -> int:
        """On the grid of absolute time, so that an onset, which names its event, never shifts."""
        return duration_ns(tick * self._sta_lta.tick_samples, self._epoch.rate_hz)
