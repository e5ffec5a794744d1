"""Triggers become wavefronts, and wavefronts become events. Time is counted in ticks."""

import math
from dataclasses import dataclass, field, replace

from streamdas.config import DetectionSettings
from streamdas.events.detection.apertures import Apertures
from streamdas.events.detection.arrivals import Coda, Front, Pick, State, TrackedEvent
from streamdas.events.detection.background import Background, Swell
from streamdas.events.detection.coherence import MEASURE_S, CoherenceTest, Trigger
from streamdas.events.detection.envelope import Envelope
from streamdas.events.detection.phases import SURE_S, LaterArrival, Verdict, judge

MAX_EVENT_S = 780.0  # ten minutes of shaking, and three of coda
_MEMORY_S = 110.0  # of an arrival
_LOOK_AGAIN_S = 15.0
_LOOK_WHILE_GROWING_S = 30.0
_AFTER_WINDOW_S = 2.5  # room for the filters of the analysis
_SURE_SHARE = 0.75  # of an aperture's cells, in favour at once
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
        levels: tuple[Background, Envelope],
        apertures: Apertures,
        settings: DetectionSettings,
        *,
        tick_s: float,
        window_s: float,
    ) -> None:
        self.state = State()
        self._test, self._apertures, self._settings = test, apertures, settings
        self._background, self._envelope = levels
        self._tick_s, self._window_s = tick_s, window_s

    def step(self, tick: int, triggers: list[Trigger], swell: Swell | None) -> Changes:
        state, triggers = self.state, [one for one in triggers if not self._is_doubtful(tick, one)]
        if not (triggers or swell or state.fronts or state.events):
            return Changes()
        known = {event.onset for event in state.events}
        for trigger in sorted(triggers, key=lambda trigger: -trigger.ticks_ago):
            if (tick - state.passed.get(trigger.aperture, -math.inf)) * self._tick_s > _REARM_S:
                self._pick(tick, trigger)
            state.passed[trigger.aperture] = tick
        if triggers and state.events:
            state.events[-1].cells.update(self._test.hot_cells(triggers))
            state.events[-1].is_sure |= self._is_sure(triggers)
        self._measure_and_judge(tick, round(MEASURE_S / self._tick_s))
        if swell and not state.events:
            self._open_swell(swell, tick)
        if state.codas:
            self._follow_codas(tick)
        if state.events:
            self._plan_looks(tick)
        opened = [event for event in state.events if event.onset not in known]
        closed = [event for event in state.events if self._is_over(event, tick)]
        for event in closed:
            self._conclude(event, f"it is limited to {MAX_EVENT_S / 60:g} minutes")
        state.events = [event for event in state.events if event not in closed]
        oldest = tick - (_MEMORY_S + _SETTLE_S) / self._tick_s
        state.fronts = [front for front in state.fronts if front.picks[-1].tick > oldest]
        return Changes(opened, closed)

    def finish(self, tick: int) -> Changes:
        """Close every event, as the stream has ended."""
        known = {event.onset for event in self.state.events}
        self._measure_and_judge(tick, 0)
        events, self.state = self.state.events, State()
        for event in events:
            self._conclude(event, "the data stopped")
        return Changes([event for event in events if event.onset not in known], events)

    @property
    def is_shaking(self) -> bool:
        return bool(self.state.codas or (self.state.events and self._envelope.holding.any()))

    def _is_doubtful(self, tick: int, trigger: Trigger) -> bool:
        """Such a trigger is only remembered. It dates the event if a sure one soon follows."""
        if not self._test.may_be_local(trigger):
            return False
        state, onset = self.state, tick - trigger.ticks_ago
        since_s = (onset - state.doubtful.get(trigger.aperture, -math.inf)) * self._tick_s
        if not state.events and since_s > SURE_S:
            state.doubtful[trigger.aperture] = onset
        return True

    def _is_sure(self, triggers: list[Trigger]) -> bool:
        return (
            max(len(one.cells) for one in triggers) >= _SURE_SHARE * self._apertures.cells.shape[1]
        )

    def _plan_looks(self, tick: int) -> None:
        """One when the window after a peak has passed, and more while the shaking is strong."""
        waiting = any(front.verdict is None for front in self.state.fronts)
        window = round(self._window_s / self._tick_s)
        for event in self.state.events:
            last_look = event.onset if event.last_look is None else event.last_look
            is_past = not waiting and tick >= event.last_rise + window
            since_s = (tick - last_look) * self._tick_s
            if (is_past and last_look < event.last_rise + window) or (
                since_s >= (_LOOK_AGAIN_S if is_past else _LOOK_WHILE_GROWING_S)
                and event.next_onset is None
                and self._envelope.since_strong_s < since_s
            ):
                event.last_look = tick

    def _conclude(self, event: TrackedEvent, why_now: str) -> None:
        if event.next_onset is None:
            event.is_clear = self._envelope.is_clear(event.is_sure)
            event.cut = None if self._envelope.has_ended else why_now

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
        pick = Pick(
            trigger=trigger,
            tick=tick,
            in_coda=aperture in state.codas,
            is_held=bool(state.events and self._envelope.holding[aperture]),
            may_be_beat=bool(state.events and self._envelope.wavers(aperture)),
            level_before=level,
        )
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
        if sequel:
            verdict = judge(sequel, self._settings.max_s_minus_p_s)
        else:  # a swell, or a long earthquake, leaves no phase to compare with
            stands_out = lead.size is not None and lead.size.stands_out
            verdict = Verdict.NEW_EARTHQUAKE if stands_out else Verdict.CODA
        if verdict is Verdict.NEW_EARTHQUAKE and lead.may_be_beat:
            stands_out = self._background.stands_out(lead.trigger, tick - lead.tick)
            verdict = verdict if stands_out else Verdict.CODA
        if lead.is_held and state.events:
            verdict = Verdict.CODA if verdict is Verdict.CODA else Verdict.STRONGER_PHASE
        elif sequel and state.events and phases[-1].verdict is Verdict.DISTANT_S:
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
        weak_p = self.state.doubtful.get(front.picks[0].trigger.aperture, onset)
        if 0 < (onset - weak_p) * self._tick_s <= SURE_S:
            onset = weak_p
        self.state.doubtful.clear()
        cells = {
            int(cell)
            for pick in front.picks
            for cell in self._apertures.cells[pick.trigger.aperture, pick.trigger.cells]
        }
        if events:
            events[-1].next_onset = onset
            events[-1].is_clear = self._envelope.is_clear(events[-1].is_sure)
        is_sure = self._is_sure([pick.trigger for pick in front.picks])
        events.append(TrackedEvent(onset=onset, last_rise=tick, cells=cells, is_sure=is_sure))
        self._envelope.restart(is_swell=False)

    def _open_swell(self, swell: Swell, tick: int) -> None:
        cells = set(self._apertures.cells[swell.apertures].ravel().tolist())
        self.state.events.append(TrackedEvent(onset=swell.onset, last_rise=tick, cells=cells))
        self._envelope.restart(is_swell=True)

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
            if age_s > _MEMORY_S or (age_s > _SETTLE_S and quiet):
                del state.codas[aperture]

    def _is_over(self, event: TrackedEvent, tick: int) -> bool:
        age_s = (tick - event.onset) * self._tick_s
        if age_s >= MAX_EVENT_S:
            return True
        if (tick - event.last_rise) * self._tick_s < self._window_s + _AFTER_WINDOW_S:
            return False
        if event.next_onset is not None:
            return True
        waiting = any(front.verdict is None for front in self.state.fronts)
        phases = [front for front in self.state.fronts if front.verdict is not Verdict.CODA]
        # What was taken for S may have been a step in a large P, whose coda then lingers.
        faded = not phases or phases[-1].picks[0].decay_s is not None
        too_late = age_s > self._settings.max_s_minus_p_s + 1
        return not waiting and (too_late or (event.has_s and faded)) and self._envelope.has_ended
