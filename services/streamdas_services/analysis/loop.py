"""One earthquake after another, the most urgent result first."""

import logging
import time
from contextlib import suppress

from streamdas.store import totals
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.earthquakes import events, libraries, steps
from streamdas.store.locks import exclusive
from streamdas.store.revisions import events_revision
from streamdas_services.analysis.early import EarlyAnalysis
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.listening import listen
from streamdas_services.analysis.steps import analyse
from streamdas_services.analysis.warm_up import warm_up
from streamdas_services.runtime.first_start import wait_for_detector
from streamdas_services.runtime.memory import reuse_freed_memory
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_LOOK_S = 0.05
_TOTALS_LOOK_S = 2.0  # for changes that another process has made


def run(service: Service) -> None:
    reuse_freed_memory()
    steps.retry_failed(service.database)
    wait_for_detector(service)
    warm_up(service.beat)
    analyst = _Analyst(service)
    while True:
        is_last_look = service.stopping
        analyst.do_urgent_work()
        analyst.keep_totals(is_due=is_last_look)
        if is_last_look:
            return
        service.pause(_LOOK_S)


class _StoppedError(Exception):
    """The totals are left for the next start."""


class _Analyst:
    def __init__(self, service: Service) -> None:
        self._service, self._cache = service, LibraryCache(service.database)
        self._alerts = AlertLog(service.database, notify=service.job.notify)
        self._early = EarlyAnalysis(service, self._alerts, self._cache)
        self._looked_s = self._totals_due_s = 0.0
        self._totalled, self._is_urgent = "", False

    def do_urgent_work(self) -> None:
        """Until no earthquake waits."""
        service, alerts, database = self._service, self._alerts, self._service.database
        while True:
            for event in steps.unreported_failures(database):
                alerts.take_failure(event.event_id, event.onset_ns, event.notes.get("analysis", ""))
            opened, waiting = steps.open_events(database), events.waiting_events(database)
            next_ns = min((one.onset_ns for one in [*opened, *waiting]), default=2**62)
            listen(service, alerts, self._cache, next_ns)
            if not waiting:
                break
            with exclusive(database.folder, libraries.LOCK, wait_s=60):
                analyse(service, alerts, self._cache, waiting[0])
            self._totals_due_s = 0.0
        self._early.tend()
        alerts.take_quiet(steps.watched_ns(database))
        self._looked_s = time.monotonic()

    def keep_totals(self, *, is_due: bool) -> None:
        """No alert waits for them. A replay adds them up once, at its end."""
        service, database = self._service, self._service.database
        if not (is_due if service.job.replay else time.monotonic() >= self._totals_due_s):
            return
        self._totals_due_s = time.monotonic() + _TOTALS_LOOK_S
        if (revision := events_revision(database)) == self._totalled:
            return
        self._totalled = revision
        try:
            with suppress(_StoppedError):
                totals.keep_totals(database, self._between_steps)
        except Exception:  # readers can add them up too, and alerts matter more
            if self._is_urgent:
                raise
            log.exception("the totals of the earthquakes could not be kept")

    def _between_steps(self) -> None:
        if self._service.stopping and not self._service.job.replay:
            raise _StoppedError
        self._service.beat()
        if time.monotonic() - self._looked_s > _LOOK_S:
            self._is_urgent = True  # an error here ends the service, as at any other time
            self.do_urgent_work()
            self._is_urgent = False
