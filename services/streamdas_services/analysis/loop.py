"""One earthquake after another, the most urgent result first."""

import logging

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.errors import StoreError
from streamdas.events.event import Event
from streamdas.metrics.event_points import event_line
from streamdas.store.alerting import outbox
from streamdas.store.alerting.early_alerts import EarthquakeAlertLog
from streamdas.store.earthquakes import events, libraries
from streamdas.store.locks import exclusive
from streamdas.times import to_ns
from streamdas.unknown import Unknown
from streamdas_services.analysis.amplification import measure_site_amplification
from streamdas_services.analysis.early import EarlyAnalysis
from streamdas_services.analysis.earthquake import EventAnalysis
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.published import measure_dvv
from streamdas_services.analysis.soil import follow_in_time, measure_soil
from streamdas_services.analysis.warm_up import warm_up
from streamdas_services.runtime.memory import reuse_freed_memory
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_SHAKING_NS = to_ns(120)  # no event's record lasts longer
_FAILED = "analysis_failed"


def run(service: Service) -> None:
    database, cache = service.database, LibraryCache(service.database)
    alerts = EarthquakeAlertLog(database, notify=service.job.notify)
    early_analysis = EarlyAnalysis(service, alerts, cache)
    reuse_freed_memory()
    events.retry_failed(database)
    warm_up(service.beat)
    while True:
        is_last_look = service.stopping
        now_ns = database.value("SELECT data_ns FROM services WHERE name = 'events'") or 0
        if waiting := events.waiting_events(database):
            with exclusive(database.folder, libraries.LOCK, wait_s=60):
                _try(service, alerts, cache, waiting[0])
            continue
        early_analysis.tend()
        for kind in ("strong_shaking", "saturated", _FAILED):
            alerts.expire(kind, _SHAKING_NS, now_ns)
        if is_last_look:
            return
        service.pause(0.05)


def _try(service: Service, alerts: EarthquakeAlertLog, cache: LibraryCache, event: Event) -> None:
    try:
        record = events.read_record(service.database, event)
    except StoreError as error:
        _give_up(service, alerts, event, str(error))
        return
    try:
        _analyse(EventAnalysis(service, alerts, cache, event, record))
        cache.stored()
    except (StoreError, OSError, MemoryError):
        raise  # no fault of this event, which waits for the restart
    except Exception as error:  # one odd record must not block every later earthquake
        cache.clear()
        log.exception("the analysis of %s failed", event.event_id)
        _give_up(service, alerts, event, f"{type(error).__name__}: {error}")


def _give_up(service: Service, alerts: EarthquakeAlertLog, event: Event, reason: str) -> None:
    """With an alert, as silence after an earthquake would read as all being well."""
    message = f"An earthquake could not be analysed, so its effect is unknown: {reason}"
    with service.database.transaction():
        alerts.raise_alert(
            Alert(
                kind=_FAILED,
                severity="warning",
                message=message,
                time_ns=event.onset_ns,
                event_id=event.event_id,
            )
        )
        events.fail_event(service.database, event, reason)


def _analyse(analysis: EventAnalysis) -> None:
    database, event = analysis.database, analysis.event
    soil = measure_soil(analysis)
    measure_dvv(analysis, soil)
    measure_site_amplification(analysis)
    follow_in_time(analysis, soil)
    peak = np.fmax.reduce(soil.peak)
    with libraries.replacing(database, event.epoch_id, analysis.libraries):
        database.execute(
            "UPDATE events SET status = 'analysed', peak_strain = ?, clipped = ? "
            "WHERE event_id = ?",
            float(peak),
            bool((analysis.peaks.unknown == Unknown.CLIPPED).any()),
            event.event_id,
        )
        analysed = events.find_event(database, event.event_id)
        outbox.enqueue(database, [event_line(database.cable, analysed, analysis.epoch)])
