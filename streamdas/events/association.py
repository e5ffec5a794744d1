"""Which triggers belong to one earthquake, and when it is over. Time is counted in ticks.

On a fibre S is stronger than P. So the first stronger arrival after a first one is its S, and an
arrival that is weaker, or comes after S has died down, is another earthquake.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from streamdas.events.coherence import Trigger

MAX_EVENT_S = 110.0
_REARM_S = 1.5
_JUDGE_S = 2.0  # how long a later arrival is watched before it is compared with the first
_CONFIRM_S = 6.0
_S_OVER_P = 1.3  # in energy
_DIED_DOWN = 1 / 3  # of the peak energy
_QUIET = 2.0  # times the energy before the event


class _Arrivals(BaseModel):
    """What one aperture has seen of one event."""

    first: int
    peak: float = 0.0
    has_s: bool = False


class _Later(BaseModel):
    """An arrival at an aperture that had one already."""

    aperture: int
    onset: int
    due: int
    before: float
    peak: float = 0.0


class Event(BaseModel):
    onset: int
    last_rise: int
    next_onset: int | None = None
    cells: set[int] = set()
    apertures: dict[int, _Arrivals] = {}


class State(BaseModel):
    events: list[Event] = []
    watched: list[_Later] = []
    unconfirmed: list[_Later] = []
    triggered: dict[int, int] = {}
    """The last tick at which each aperture passed."""
    shaking: dict[int, tuple[int, float]] = {}
    """Per shaking aperture: when it last triggered, and its level before the first time."""
    levels: list[list[float]] = []


@dataclass(frozen=True)
class Changes:
    opened: list[Event]
    closed: list[Event]


class Associator:
    def __init__(self, tick_s: float, max_s_minus_p_s: float, tail_s: float) -> None:
        self.state = State()
        self._tick_s = tick_s
        self._max_s_minus_p_s = max_s_minus_p_s
        self._tail_s = tail_s

    def step(
        self,
        tick: int,
        triggers: list[Trigger],
        levels: NDArray[np.float32],
        hot_cells: dict[int, list[int]],
    ) -> Changes:
        """Take one tick. `hot_cells` has the triggered cells of each shaking aperture."""
        state = self.state
        known = {event.onset for event in state.events}
        state.levels = [np.nan_to_num(levels, posinf=1e30).tolist(), *state.levels][:30]
        for trigger in sorted(triggers, key=lambda trigger: -trigger.ticks_ago):
            if tick - state.triggered.get(trigger.aperture, -(2**62)) > self._ticks(_REARM_S):
                self._arrive(tick, trigger)
            state.triggered[trigger.aperture] = tick
        self._follow(tick, hot_cells)
        self._judge(tick)
        for aperture, (since, before) in list(state.shaking.items()):
            age_s = (tick - since) * self._tick_s
            level = max(row[aperture] for row in state.levels[:10])
            if age_s > MAX_EVENT_S or (age_s > _JUDGE_S and level < _QUIET * before):
                del state.shaking[aperture]
        opened = [event for event in state.events if event.onset not in known]
        closed = [event for event in state.events if self._is_over(event, tick)]
        state.events = [event for event in state.events if event not in closed]
        return Changes(opened, closed)

    def finish(self) -> list[Event]:
        """Close every event, as the stream has ended."""
        self._judge(2**62)
        events, self.state = self.state.events, State()
        return events

    def _ticks(self, seconds: float) -> int:
        return round(seconds / self._tick_s)

    def _arrive(self, tick: int, trigger: Trigger) -> None:
        state, aperture, onset = self.state, trigger.aperture, tick - trigger.ticks_ago
        earlier = [row[aperture] for row in state.levels[trigger.ticks_ago + 1 :][:10]]
        before = float(np.mean(earlier)) if earlier else 1.0
        latest = state.events[-1] if state.events else None
        if latest is not None and aperture not in latest.apertures:
            latest.apertures[aperture] = _Arrivals(first=onset)
        elif latest is None and aperture not in state.shaking:
            first = {aperture: _Arrivals(first=onset)}
            state.events.append(Event(onset=onset, last_rise=tick, apertures=first))
        else:
            due = tick + self._ticks(_JUDGE_S)
            state.watched.append(_Later(aperture=aperture, onset=onset, due=due, before=before))
        state.shaking[aperture] = (tick, state.shaking.get(aperture, (0, max(before, 1.0)))[1])

    def _follow(self, tick: int, hot_cells: dict[int, list[int]]) -> None:
        """Keep the peaks. While an arrival is watched, it is not yet the event's."""
        state, levels = self.state, self.state.levels[0]
        for later in state.watched:
            later.peak = max(later.peak, levels[later.aperture])
        if not state.events:
            return
        event, held = state.events[-1], {later.aperture for later in state.watched}
        for aperture, arrivals in event.apertures.items():
            event.cells.update(hot_cells.get(aperture, ()))
            # Lagged, so that the rise before the next trigger is not counted as this peak.
            level = min(row[aperture] for row in state.levels[:8:7])
            if aperture in state.shaking and aperture not in held and level > arrivals.peak:
                arrivals.peak, event.last_rise = level, tick

    def _judge(self, tick: int) -> None:
        state = self.state
        due = [later for later in state.watched if later.due <= tick]
        state.watched = [later for later in state.watched if later.due > tick]
        for later in due:
            if not (state.events and self._absorb(state.events[-1], later)):
                state.unconfirmed.append(later)
                self._confirm(later.due)
        oldest = tick - self._ticks(_CONFIRM_S)
        state.unconfirmed = [later for later in state.unconfirmed if later.due >= oldest]

    def _absorb(self, event: Event, later: _Later) -> bool:
        arrivals = event.apertures.setdefault(later.aperture, _Arrivals(first=later.onset))
        delay_s = (later.onset - arrivals.first) * self._tick_s
        stronger = later.peak >= _S_OVER_P * arrivals.peak
        in_time = delay_s <= self._max_s_minus_p_s or later.before > 2 * _QUIET
        is_s = stronger and in_time and not arrivals.has_s
        if not (is_s or delay_s <= 3 or later.before > _DIED_DOWN * arrivals.peak):
            return False
        arrivals.has_s |= is_s and delay_s > 0
        if later.peak > arrivals.peak:
            arrivals.peak, event.last_rise = later.peak, later.due
        return True

    def _confirm(self, tick: int) -> None:
        """Open an event in a coda, once more apertures agree than a coda's own bursts reach."""
        state = self.state
        seen = {later.aperture: later for later in reversed(state.unconfirmed)}
        if len(seen) < min(3, len(state.shaking)):
            return
        onset = min(later.onset for later in seen.values())
        if state.events:
            state.events[-1].next_onset = onset
        apertures = {at: _Arrivals(first=one.onset, peak=one.peak) for at, one in seen.items()}
        state.events.append(Event(onset=onset, last_rise=tick, apertures=apertures))
        state.unconfirmed = []

    def _is_over(self, event: Event, tick: int) -> bool:
        age_s = (tick - event.onset) * self._tick_s
        if age_s >= MAX_EVENT_S:
            return True
        if (tick - event.last_rise) * self._tick_s < self._tail_s:
            return False
        if event.next_onset is not None:
            return True
        has_s = any(arrivals.has_s for arrivals in event.apertures.values())
        no_s_coming = age_s > self._max_s_minus_p_s + _JUDGE_S and not self.state.shaking
        return not self.state.watched and (has_s or no_s_coming)
