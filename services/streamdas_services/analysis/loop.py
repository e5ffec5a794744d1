"""One earthquake after another, the most urgent result first."""

from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.earthquakes import events, libraries, steps
from streamdas.store.locks import exclusive
from streamdas_services.analysis.early import EarlyAnalysis
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.listening import listen
from streamdas_services.analysis.steps import analyse
from streamdas_services.analysis.warm_up import warm_up
from streamdas_services.runtime.memory import reuse_freed_memory
from streamdas_services.runtime.service import Service


def run(service: Service) -> None:
    database, cache = service.database, LibraryCache(service.database)
    alerts = AlertLog(database, notify=service.job.notify)
    early_analysis = EarlyAnalysis(service, alerts, cache)
    reuse_freed_memory()
    steps.retry_failed(database)
    warm_up(service.beat)
    while True:
        is_last_look = service.stopping
        for event in steps.unreported_failures(database):
            alerts.take_failure(event.event_id, event.onset_ns, event.notes.get("analysis", ""))
        opened, waiting = steps.open_events(database), events.waiting_events(database)
        pending = [*opened, *waiting]
        listen(service, alerts, cache, min((one.onset_ns for one in pending), default=2**62))
        if waiting:
            with exclusive(database.folder, libraries.LOCK, wait_s=60):
                analyse(service, alerts, cache, waiting[0])
            continue
        early_analysis.tend()
        alerts.take_quiet(steps.watched_ns(database))
        if is_last_look:
            return
        service.pause(0.05)
