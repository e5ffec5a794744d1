"""One earthquake's analysis, in steps that each fail alone.

A step keeps its results and raises its alerts as it goes, and may be done again after a kill. The
libraries must take an event exactly once, so those of the steps that succeeded are replaced in one
last transaction.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from streamdas.errors import DamageError
from streamdas.events.event import Event
from streamdas.metrics.event_points import event_line
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.earthquakes import events, libraries, steps
from streamdas.store.provenance import sign_results
from streamdas.store.runtime.room import is_for_lack_of_room
from streamdas.unknown import Unknown
from streamdas_services.analysis.amplification import measure_site_amplification
from streamdas_services.analysis.earthquake import EventAnalysis
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.published import measure_dvv
from streamdas_services.analysis.rebuild import rebuild_library
from streamdas_services.analysis.shaking import alert_of_shaking, place_peaks
from streamdas_services.analysis.soil import follow_in_time, measure_soil
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_MOST_STARTS = 5
_Result = TypeVar("_Result")


def analyse(service: Service, alerts: AlertLog, cache: LibraryCache, event: Event) -> None:
    """It ends as analysed, or as failed with an alert. Hold the libraries' lock."""
    database, attempt = service.database, _Attempt(service, event)
    analysis = attempt.run(
        "waveforms",
        lambda: EventAnalysis(service, alerts, cache, event, events.read_record(database, event)),
    )
    peak = clipped = None
    if analysis is not None:
        peak = float(np.fmax.reduce(place_peaks(analysis)))
        clipped = bool((analysis.peaks.unknown == Unknown.CLIPPED).any())
        _measure(attempt, analysis)
    failure = "; ".join(f"{step}: {why}" for step, why in attempt.failures.items()) or None
    with libraries.replacing(database, event.epoch_id, analysis.libraries if analysis else {}):
        steps.conclude(database, event, failure, peak, clipped)
        if failure:
            steps.note_outcome(database, event.event_id, list(attempt.failures))
            alerts.take_failure(event.event_id, event.onset_ns, failure)
        else:
            steps.forget_steps(database, event.event_id)
            alerts.take_success(event.event_id)
        if analysis is not None:
            sign_results(database, event, service.settings)
            libraries.note_taken(database, event, is_pinned=analysis.is_pinned)
            concluded = events.find_event(database, event.event_id)
            outbox.enqueue(database, [event_line(database.cable, concluded, analysis.epoch)])
    if failure:
        cache.clear()  # a step may have left its library half changed
    else:
        cache.stored()


def _measure(attempt: "_Attempt", analysis: EventAnalysis) -> None:
    def step(name: str, work: Callable[[], _Result]) -> _Result | None:
        staged = dict(analysis.libraries)
        result = attempt.run(name, partial(_mending, analysis, name, work))
        if name in attempt.failures:
            analysis.libraries = staged
        return result

    soil = None
    if attempt.lacks("softening") or attempt.lacks("softening_windows"):
        soil = step("softening", partial(measure_soil, analysis))
        if soil is None:
            step("shaking", partial(alert_of_shaking, analysis))
    if attempt.lacks("dvv"):
        step("dvv", partial(measure_dvv, analysis, soil))
    if attempt.lacks("amplification"):
        step("amplification", partial(measure_site_amplification, analysis))
    if soil is not None:
        step("softening_windows", partial(follow_in_time, analysis, soil))


def _mending(analysis: EventAnalysis, step: str, work: Callable[[], _Result]) -> _Result:
    """Do a step, and once more if that showed a library to be damaged."""
    try:
        return work()
    except libraries.DamagedLibraryError as error:
        if step == "softening":  # rebuilding takes a while
            alert_of_shaking(analysis)
        rebuild_library(analysis, error)
    return work()


class _Attempt:
    def __init__(self, service: Service, event: Event) -> None:
        self._service, self._event = service, event
        self._before = steps.read_steps(service.database, event.event_id)
        self.failures: dict[str, str] = {}

    def lacks(self, step: str) -> bool:
        """Whether no earlier attempt has done it."""
        return not self._before.get(step, steps.StepRecord()).is_done

    def run(self, step: str, work: Callable[[], _Result]) -> _Result | None:
        database, event_id = self._service.database, self._event.event_id
        if self._before.get(step, steps.StepRecord()).starts >= _MOST_STARTS:
            self.failures[step] = f"the service died {_MOST_STARTS} times in this step"
            return None
        steps.note_start(database, event_id, step)
        result = None
        try:
            result = work()
        except Exception as error:  # one odd record must not block every later earthquake
            if is_for_lack_of_room(error, database.folder):
                steps.note_survived(database, event_id, step)
                raise  # no fault of this event, which waits for the restart
            if isinstance(error, DamageError):
                self.failures[step] = str(error)
            else:
                log.exception("the step %s failed for %s", step, event_id)
                self.failures[step] = f"{type(error).__name__}: {error}"
        steps.note_survived(database, event_id, step)
        self._service.beat()
        return result
