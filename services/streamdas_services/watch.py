"""The watch service: it keeps the store within its disk, and raises alerts about the monitor.

Silence, lag and disk are matters of the wall clock, so these alerts are dated by it.
"""

import logging
import shutil
import time

from streamdas.alerts.alert import Alert, Severity
from streamdas.metrics.line_protocol import line
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.array_files import RESERVE_BYTES
from streamdas.store.runtime import retention
from streamdas.store.runtime.operation import ServiceState, service_states
from streamdas.times import iso, to_ns
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.shedding import Shedder

log = logging.getLogger(__name__)

_LAG_EVERY_NS = to_ns(10)
# It changes whenever a large file has been written.
_RESULTS = "SELECT max(turn), (SELECT max(turn) FROM substacks) FROM events"
_UNSENT_METRICS_S = 86_400.0  # with no InfluxDB, routine metrics wait this long for one


def run(service: Service) -> None:
    watch, tidy_s, results = _Watch(service), 0.0, ()
    while not service.stopping:
        watch.check_disk()
        if not service.job.replay:
            watch.check_stream()
        before, results = results, tuple(service.database.rows(_RESULTS)[0])
        if time.monotonic() >= tidy_s or results != before:
            began_s = time.process_time()
            watch.tidy()
            tidy_s = time.monotonic() + max(1.0, 100 * (time.process_time() - began_s))
        service.pause(0.5)
    watch.tidy()


class _Watch:
    def __init__(self, service: Service) -> None:
        self._database, self._settings = service.database, service.settings
        self._alerts = AlertLog(service.database, notify=service.job.notify)
        self._started_s = time.monotonic()
        self._lag_ns = 0
        self._shedder = Shedder(service.database, service.settings.watch.shed_s)
        self._shed: list[str] = []

    def check_disk(self) -> None:
        folder = self._database.folder
        free = shutil.disk_usage(folder).free
        least = max(self._settings.watch.disk_low_gb * 1e9, 2 * RESERVE_BYTES)
        if free < least:
            message = (
                f"Only {free / 1e6:.0f} MB is free on the store's disk. Make room, or data is lost."
            )
            self._raise("disk_low", "critical", message)
        elif free > 1.1 * least:
            self._alerts.resolve("disk_low", time.time_ns())

    def check_stream(self) -> None:
        states = {state.name: state for state in service_states(self._database)}
        if (adapter := states.pop("adapter", None)) is not None:
            self._check_silence(adapter)
            lags_s = {
                name: state.lag_s for name, state in states.items() if state.lag_s is not None
            }
            self._check_lag(lags_s)
            self._check_load(states.get("events"))
            self._report_lag(lags_s, adapter.data_ns or 0)

    def tidy(self) -> None:
        database, settings = self._database, self._settings
        for product, count in retention.enforce(database, settings).items():
            level = logging.INFO if product == "waveforms" else logging.WARNING
            log.log(level, "dropped the %s of %d events to stay within [retention]", product, count)
        if settings.influx.url is None:
            outbox.forget_metrics(database, _UNSENT_METRICS_S)
        if dropped := outbox.trim(database, int(settings.retention.influx_queue_gb * 1e9)):
            log.warning("retention.influx_queue_gb is reached: dropped %d old entries", dropped)
        database.rows("PRAGMA incremental_vacuum")

    def _check_silence(self, adapter: ServiceState) -> None:
        limit_s = self._settings.watch.stalled_s + 2 * (self._database.get("file_s") or 0)
        if adapter.idle_s <= limit_s:
            self._alerts.resolve("data_stalled", time.time_ns())
        elif time.monotonic() - self._started_s > limit_s:
            last = (
                f"The last is of {iso(adapter.data_ns)}" if adapter.data_ns else "None has come yet"
            )
            message = f"No data for {limit_s:.0f} s. {last}. Check the interrogator and its link."
            self._raise("data_stalled", "critical", message)

    def _check_lag(self, lags_s: dict[str, float]) -> None:
        limit_s = self._settings.watch.behind_s + (self._database.get("file_s") or 0)
        name = max(lags_s, key=lags_s.__getitem__, default=None)
        if name is not None and lags_s[name] > limit_s:
            message = f"The {name} service is {lags_s[name]:.0f} s behind the adapter."
            self._raise("falling_behind", "warning", message)
        elif name is None or lags_s[name] < limit_s / 2:
            self._alerts.resolve("falling_behind", time.time_ns())

    def _check_load(self, detection: ServiceState | None) -> None:
        before, self._shed = self._shed, self._shedder.update(detection)
        if self._shed != before and self._shed:
            log.warning("detection is behind, so these services wait: %s", ", ".join(self._shed))
        elif self._shed != before:
            log.info("the services that waited for detection go on")

    def _report_lag(self, lags_s: dict[str, float], data_ns: int) -> None:
        """Dated by the data, like every other metric."""
        time_ns, cable = data_ns // _LAG_EVERY_NS * _LAG_EVERY_NS, self._database.cable
        if time_ns != self._lag_ns:
            self._lag_ns = time_ns
            lines = [
                line("services", {"cable": cable, "service": name}, {"lag_s": lag_s}, time_ns)
                for name, lag_s in lags_s.items()
            ]
            outbox.enqueue(self._database, lines, is_result=False)

    def _raise(self, kind: str, severity: Severity, message: str) -> None:
        if not self._alerts.active(kind):
            alert = Alert(kind=kind, time_ns=time.time_ns(), severity=severity, message=message)
            self._alerts.raise_alert(alert)
