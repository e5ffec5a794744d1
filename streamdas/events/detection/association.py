"""Triggers become wavefronts, and wavefronts become events. Time is counted in ticks."""

import math
from dataclasses import dataclass, field, replace

from streamdas.config import DetectionSettings
from streamdas.events.detection.apertures import Apertures
from streamdas.events.detection.arrivals import Coda, Front, Pick, State, TrackedEvent
from streamdas.events.detection.coherence import MEASURE_S, CoherenceTest, Trigger
from streamdas.events.detection.phases import SURE_S, LaterArrival, Verdict, judge

MAX_EVENT_S = 110.0
_REARM_S = 0.5
_SAME_ONSET_S = 0.8
_FRONT_SLACK_S = 1.0
_FRONT_LIFE_S = 15.0  # after its last pick
_SETTLE_S = 3.0  # until an arrival has filled the LTA
_LTA_LAG_S = 0.5
_QUIET = 1.7  # times the energy before the event
_FADED = 0.03  # of the peak energy


@dataclass(frozen=True)
class Changes:
    opened: list[TrackedEvent] = field(default_factory=list)
    closed: list[TrackedEvent] = field(default_factory=list)


class Associator:
    def __init__(
        self,
        test: CoherenceTest,
        apertures: Apertures,
        settings: DetectionSettings,
        *,
        tick_s: float,
        tail_s: float,
    ) -> None:
        self.state = State()
        self._test, self._apertures, self._settings = test, apertures, settings
        self._tick_s, self._tail_s = tick_s, tail_s

    def step(self, tick: int, triggers: list[Trigger]) -> Changes:
        state = self.state
        if not (triggers or state.fronts or state.events):
            return Changes()
        known = {event.onset for event in state.events}
        for trigger in sorted(triggers, key=lambda trigger: -trigger.ticks_ago):
            if (tick - state.passed.get(trigger.aperture, -math.inf)) * self._tick_s > _REARM_S:
                self._pick(tick, trigger)
            state.passed[trigger.aperture] = tick
        if triggers and state.events:
            state.events[-1].cells.update(self._test.hot_cells(triggers))
        self._measure_and_judge(tick, round(MEASURE_S / self._tick_s))
        if state.codas:
            self._follow_codas(tick)
        opened = [event for event in state.events if event.onset not in known]
        closed = [event for event in state.events if self._is_over(event, tick)]
        state.events = [event for event in state.events if event not in closed]
        oldest = tick - (MAX_EVENT_S + _SETTLE_S) / self._tick_s
        state.fronts = [front for front in state.fronts if front.picks[-1].tick > oldest]
        return Changes(opened, closed)

    def finish(self, tick: int) -> Changes:
        """Close every event, as the stream has ended."""
        known = {event.onset for event in self.state.events}
        self._measure_and_judge(tick, 0)
        events, self.state = self.state.events, State()
        return Changes([event for event in events if event.onset not in known], events)

    def past_their_peak(self, tick: int, window_s: float) -> list[TrackedEvent]:
        """The open events that have not grown for this long, unless an arrival is unjudged."""
        if any(front.verdict is None for front in self.state.fronts):
            return []
        return [
            one for one in self.state.events if (tick - one.last_rise) * self._tick_s >= window_s
        ]

    def _pick(self, tick: int, trigger: Trigger) -> None:
        state, aperture = self.state, trigger.aperture
        picks = [one for at in state.fronts for one in at.picks if one.trigger.aperture == aperture]
        onset = tick - trigger.ticks_ago
        if any((onset - pick.onset) * self._tick_s < _SAME_ONSET_S for pick in picks):
            return
        for pick in picks:
            if pick.size is None:  # now, before the new arrival is taken for part of it
                skipped_ticks = trigger.ticks_ago + 1
                pick.size = self._test.measure(pick.trigger, tick - pick.tick, skipped_ticks)
        level = float(self._test.levels(trigger.ticks_ago)[trigger.band, aperture])
        pick = Pick(trigger=trigger, tick=tick, in_coda=aperture in state.codas, level_before=level)
        front = next((front for front in state.fronts if self._continues(front, pick)), None)
        if front is None:
            front = Front(picks=[])
            state.fronts.append(front)
        front.picks.append(pick)
        if len(front.picks) == 1 and not state.events and not pick.in_coda:
            self._open(front, tick)
        coda = Coda(band=trigger.band, level_before=level, since=tick)
        state.codas.setdefault(aperture, coda).since = tick

    def _continues(self, front: Front, pick: Pick) -> bool:
        nearest, distance_m = self._nearest(front.picks, pick)
        travel_s = distance_m / self._settings.min_velocity_m_s + _FRONT_SLACK_S
        in_time = abs(pick.onset - nearest.onset) * self._tick_s <= min(travel_s, _FRONT_LIFE_S)
        return distance_m > 0 and in_time

    def _nearest(self, picks: list[Pick], to: Pick) -> tuple[Pick, float]:
        offsets_m = self._apertures.centres_m - self._apertures.centres_m[to.trigger.aperture]
        nearest = min(picks, key=lambda pick: abs(offsets_m[pick.trigger.aperture]))
        return nearest, float(abs(offsets_m[nearest.trigger.aperture]))

    def _measure_and_judge(self, tick: int, age: int) -> None:
        for front in self.state.fronts:
            for pick in front.picks:
                if pick.size is None and tick - pick.tick >= age:
                    pick.size = self._test.measure(pick.trigger, tick - pick.tick, 0)
            if front.verdict is None and front.picks[0].size:
                self._judge(front, tick)

    def _judge(self, front: Front, tick: int) -> None:
        state, lead = self.state, front.picks[0]
        phases = [one for one in state.fronts if one.verdict not in (None, Verdict.CODA)]
        sequel = self._sequel(lead, phases[-1]) if phases else None
        verdict = judge(sequel, self._settings.max_s_minus_p_s) if sequel else Verdict.CODA
        if sequel and state.events and phases[-1].verdict is Verdict.DISTANT_S:
            # Taken for S, but if it has an S of its own it was the P of another earthquake.
            as_p = replace(sequel, phase_is_first=True)
            if sequel.delay_s <= SURE_S and judge(as_p, SURE_S) is Verdict.STRONGER_PHASE:
                self._open(phases[-1], tick)
                verdict = Verdict.STRONGER_PHASE
        front.verdict = verdict
        if verdict is Verdict.NEW_EARTHQUAKE or (verdict is not Verdict.CODA and not state.events):
            self._open(front, tick)
        elif verdict is not Verdict.CODA:
            state.events[-1].has_s, state.events[-1].last_rise = True, tick

    def _sequel(self, lead: Pick, phase: Front) -> LaterArrival | None:
        earlier, _ = self._nearest([one for one in phase.picks if one.size] or phase.picks, lead)
        if lead.size is None or earlier.size is None:
            return None
        return LaterArrival(
            size=lead.size,
            phase=earlier.size,
            delay_s=(lead.onset - earlier.onset) * self._tick_s,
            phase_is_first=phase.verdict is Verdict.NEW_EARTHQUAKE,
            in_coda=lead.in_coda,
            decay_s=earlier.decay_s,
        )

    def _open(self, front: Front, tick: int) -> None:
        events, front.verdict = self.state.events, Verdict.NEW_EARTHQUAKE
        onset = min(pick.onset for pick in front.picks)
        cells = {
            int(cell)
            for pick in front.picks
            for cell in self._apertures.cells[pick.trigger.aperture, pick.trigger.cells]
        }
        if events:
            events[-1].next_onset = onset
        events.append(TrackedEvent(onset=onset, last_rise=tick, cells=cells))

    def _follow_codas(self, tick: int) -> None:
        """A record runs on while a phase still grows, and the ground shakes until it is quiet."""
        state, levels = self.state, self._test.levels().tolist()
        waiting = any(front.verdict is None for front in state.fronts)
        for front in state.fronts:
            for pick in front.picks if front.verdict is not Verdict.CODA else ():
                if pick.decay_s is not None:
                    continue
                age_s = (tick - pick.tick) * self._tick_s
                level = levels[pick.trigger.band][pick.trigger.aperture]
                if level > pick.peak:
                    pick.peak, pick.peak_tick = level, tick
                    if state.events and not waiting and pick.onset >= state.events[-1].onset:
                        state.events[-1].last_rise = tick - round(_LTA_LAG_S / self._tick_s)
                floor = max(_FADED * pick.peak, _QUIET * pick.level_before)
                if age_s > _SETTLE_S and level <= floor:
                    decays = math.log(max(pick.peak / max(floor, 1e-30), math.e)) / 2
                    pick.decay_s = (tick - pick.peak_tick) * self._tick_s / decays
        for aperture, coda in list(state.codas.items()):
            age_s = (tick - coda.since) * self._tick_s
            quiet = levels[coda.band][aperture] <= _QUIET * coda.level_before
            if age_s > MAX_EVENT_S or (age_s > _SETTLE_S and quiet):
                del state.codas[aperture]

    def _is_over(self, event: TrackedEvent, tick: int) -> bool:
        age_s = (tick - event.onset) * self._tick_s
        if age_s >= MAX_EVENT_S:
            return True
        if (tick - event.last_rise) * self._tick_s < self._tail_s:
            return False
        if event.next_onset is not None:
            return True
        waiting = any(front.verdict is None for front in self.state.fronts)
        phases = [front for front in self.state.fronts if front.verdict is not Verdict.CODA]
        # What was taken for S may have been a step in a large P, whose coda then lingers.
        faded = not phases or phases[-1].picks[0].decay_s is not None
        too_late = age_s > self._settings.max_s_minus_p_s + 1
        return not waiting and (too_late or (event.has_s and faded))
