"""The watch service: it keeps the store within its disk, and raises alerts about the monitor.

Silence, lag and disk are matters of the wall clock, so these alerts are dated by it. What it needs
to remember is in the store, so that its own restart neither delays nor ends one.
"""

import logging
import shutil
import time

from streamdas.alerts.alert import Alert, Severity
from streamdas.metrics.line_protocol import line
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.array_files import RESERVE_BYTES
from streamdas.store.runtime import keys, operation, retention
from streamdas.store.runtime.mending import resolve_remade
from streamdas.store.runtime.operation import ServiceState
from streamdas.times import iso, to_ns
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.shedding import Shedder
from streamdas_services.runtime.soundness import outage_alert, stall_limit_s

log = logging.getLogger(__name__)

_LAG_EVERY_NS = to_ns(10)
_UNSENT_METRICS_S = 86_400.0  # with no InfluxDB, routine metrics wait this long for one
_LASTING_S = 3.0  # until a gap is recorded, it looks like lag


def run(service: Service) -> None:
    watch, tidy_s, results = Watch(service), 0.0, None
    while not service.stopping:
        watch.check()
        before, results = results, retention.results_mark(service.database)
        if time.monotonic() >= tidy_s or results != before:
            began_s = time.process_time()
            watch.tidy()
            tidy_s = time.monotonic() + max(1.0, 100 * (time.process_time() - began_s))
        service.pause(0.5)
    watch.check(is_last=True)
    watch.tidy()


class Watch:
    def __init__(self, service: Service) -> None:
        self._database, self._settings, self._job = service.database, service.settings, service.job
        self._alerts = AlertLog(service.database, notify=service.job.notify)
        self._lag_ns = 0
        self._behind_since_s: dict[str, float] = {}
        self._shedder = Shedder(service.database, service.settings.watch.shed_s)
        self._shed: list[str] = []
        optional = {"hv", "stations", "seedlink", "summary"}
        operation.forget_services(service.database, optional - set(service.job.services))

    def check(self, *, is_last: bool = False) -> None:
        """A replay, or a monitor that is stopping, can end these alerts but not raise them."""
        database = self._database
        self._check_disk()
        resolve_remade(database, self._alerts)
        operation.note_waiting(database)
        states = {state.name: state for state in operation.service_states(database)}
        if (adapter := states.pop("adapter", None)) is None:
            return
        lags_s = {name: one.lag_s for name, one in states.items() if one.lag_s is not None}
        self._end_lags(lags_s, set(states))
        if self._job.replay or is_last or (run := keys.LIVE_RUN.read(database)) is None:
            return
        detector = states.get("events")
        self._check_outage(run, adapter, detector)
        self._check_silence(adapter, time.time() - run["since_s"])
        self._check_detection(adapter, detector, run["since_s"])
        self._check_lags(lags_s)
        self._check_load(detector)
        self._report_lag(lags_s, adapter.data_ns or 0)

    def tidy(self) -> None:
        database, settings = self._database, self._settings
        for product, count in retention.enforce(database, settings).items():
            level = logging.INFO if product == "waveforms" else logging.WARNING
            log.log(level, "dropped the %s of %d events to stay within [retention]", product, count)
        if dropped := retention.drop_past_libraries(database):
            log.info("dropped %d libraries of epochs that ended over a month ago", dropped)
        if settings.influx.url is None:
            outbox.forget_metrics(database, _UNSENT_METRICS_S)
        if dropped := outbox.trim(database, int(settings.retention.influx_queue_gb * 1e9)):
            log.warning("retention.influx_queue_gb is reached: dropped %d old entries", dropped)
        retention.return_free_pages(database)

    def _check_disk(self) -> None:
        free = shutil.disk_usage(self._database.folder).free
        least = max(self._settings.watch.disk_low_gb * 1e9, 2 * RESERVE_BYTES)
        if free < least:
            message = (
                f"Only {free / 1e6:.0f} MB is free on the store's disk. Make room, or data is lost."
            )
            self._raise("disk_low", "critical", message)
        elif free > 1.1 * least:
            self._alerts.resolve("disk_low", time.time_ns())

    def _check_outage(
        self, run: keys.LiveRun, adapter: ServiceState, detector: ServiceState | None
    ) -> None:
        database, down_s = self._database, run["down_since_s"]
        if down_s is not None and down_s != keys.OUTAGE_TOLD_S.read(database):
            with database.transaction():
                keys.OUTAGE_TOLD_S.write(database, down_s)
                if run["since_s"] - down_s > self._settings.watch.outage_s:
                    self._alerts.raise_alert(outage_alert(to_ns(down_s), to_ns(run["since_s"])))
        for row in self._alerts.active("monitor_outage"):
            if all(_has_advanced(one, row["time_ns"]) for one in (adapter, detector)):
                self._alerts.resolve("monitor_outage", time.time_ns())

    def _check_silence(self, adapter: ServiceState, running_s: float) -> None:
        limit_s = stall_limit_s(self._database, self._settings)
        if min(adapter.idle_s, running_s) > limit_s:
            last = (
                f"The last is of {iso(adapter.data_ns)}" if adapter.data_ns else "None has come yet"
            )
            message = f"No data for {limit_s:.0f} s. {last}. Check the interrogator and its link."
            self._raise("data_stalled", "critical", message)
        for row in self._alerts.active("data_stalled"):
            if adapter.idle_s <= limit_s and _has_advanced(adapter, row["time_ns"]):
                self._alerts.resolve("data_stalled", time.time_ns())

    def _check_detection(
        self, adapter: ServiceState, detector: ServiceState | None, running_since_s: float
    ) -> None:
        database, now_s, head_ns = self._database, time.time(), adapter.data_ns or 0
        mark = keys.DETECTION_MARK.read(database) or {"reached_ns": 0, "stuck_since_s": None}
        reached_ns, stuck_s = mark["reached_ns"], mark["stuck_since_s"]
        at_ns = (detector.data_ns or 0) if detector else 0
        if head_ns < reached_ns - to_ns(10):  # the data's clock has stepped back
            reached_ns = at_ns if at_ns <= head_ns else 0
        elif reached_ns < at_ns <= head_ns + to_ns(10):
            reached_ns, stuck_s = at_ns, None
            self._alerts.resolve("not_detecting", time.time_ns())
        if reached_ns < head_ns:
            stuck_s = min(stuck_s or now_s, now_s)
            since_s = max(stuck_s, running_since_s, keys.compiling_s("events").read(database))
            if now_s - since_s > self._settings.watch.blind_s:
                self._raise("not_detecting", "critical", self._why_blind(detector, reached_ns))
        if (reached_ns, stuck_s) != (mark["reached_ns"], mark["stuck_since_s"]):
            keys.DETECTION_MARK.write(
                database, {"reached_ns": reached_ns, "stuck_since_s": stuck_s}
            )

    @staticmethod
    def _why_blind(detector: ServiceState | None, reached_ns: int) -> str:
        is_up = detector is not None and detector.state != "stopped"
        what = "does not get through it" if is_up else "is not running"
        since = f" It has seen nothing after {iso(reached_ns)}." if reached_ns else ""
        return (
            f"Earthquakes are not being detected: data comes, but the events service {what}."
            f"{since} `streamdas status` shows its last errors."
        )

    def _check_lags(self, lags_s: dict[str, float]) -> None:
        now_s = time.monotonic()
        self._behind_since_s = {
            name: self._behind_since_s.get(name, now_s)
            for name, lag_s in lags_s.items()
            if lag_s > self._lag_limit_s
        }
        for name, since_s in self._behind_since_s.items():
            if now_s - since_s >= _LASTING_S:
                message = f"The {name} service is {lags_s[name]:.0f} s behind the adapter."
                self._raise("falling_behind", "warning", message, name)

    def _end_lags(self, lags_s: dict[str, float], configured: set[str]) -> None:
        for row in self._alerts.active("falling_behind"):
            name = row["subject"]  # format 1 had one alert for all
            lag_s = lags_s.get(name) if name else max(lags_s.values(), default=None)
            if name and name not in configured:
                self._alerts.resolve("falling_behind", time.time_ns(), name, "no longer configured")
            elif lag_s is not None and lag_s < self._lag_limit_s / 2:
                self._alerts.resolve("falling_behind", time.time_ns(), name)

    @property
    def _lag_limit_s(self) -> float:
        return self._settings.watch.behind_s + keys.FILE_S.read(self._database)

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

    def _raise(self, kind: str, severity: Severity, message: str, subject: str = "") -> None:
        alert = Alert(kind=kind, time_ns=time.time_ns(), severity=severity, message=message)
        self._alerts.raise_alert(alert, subject=subject)


def _has_advanced(state: ServiceState | None, since_ns: int) -> bool:
    return bool(state and state.data_ns and to_ns(time.time() - state.idle_s) > since_ns)
