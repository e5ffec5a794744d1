"""Alerts from an early look at an earthquake that is still being recorded.

They are listed and notified at once, but only until the whole record's alerts take their place.
So what the table holds in the end, and all that InfluxDB is ever told, owes nothing to a look.
"""

from itertools import count
from typing import Any, get_args

from streamdas.alerts.alert import Alert, Severity
from streamdas.store.alerting.alerts import AlertLog, alert_id_of
from streamdas.store.earthquakes.events import find_event

Row = dict[str, Any]

_EARLY = "early_alerts"  # their ids
_TOLD_AS = "told_as/"  # before an id: the other one by which receivers know that alert
_SEVERITIES = get_args(Severity)
_SHARED_LENGTH = 0.5  # of both stretches together
_CAVEAT = " These figures are early: the record was still open."
_WITHDRAWN = "Withdrawn, as the whole record gives another alert here, or none. It said: "


class EarthquakeAlertLog(AlertLog):
    def raise_early(self, event_id: str, alerts: list[Alert], epoch_id: str) -> None:
        """Those that an earlier look has not raised already."""
        with self._database.transaction():
            early = self._early(event_id)
            for alert in alerts:
                if not any(_says_the_same(row, alert) for row in early):
                    alert_id = self._unused_id(alert, early)
                    message = alert.message + _CAVEAT
                    if self._insert(alert, alert_id, epoch_id, message=message):
                        self._database.set(_EARLY, [*self._early_ids(), alert_id])
                        early.append(self._row(alert_id))
                        self._tell(early[-1])

    def raise_final(self, event_id: str, alerts: list[Alert], epoch_id: str, end_ns: int) -> None:
        """In place of any early ones. Receivers hear only of what is news to them."""
        database = self._database
        with database.transaction():
            early = self._release(event_id)
            numbers = {row["alert_id"]: self._delete(row["alert_id"]) for row in early}
            unmatched = list(early)
            for alert in alerts:
                if self.covers(alert):  # filling an event in can widen a stretch
                    continue
                alert_id = alert_id_of(database.cable, alert)
                twin = next((row for row in unmatched if _says_the_same(row, alert)), None)
                told_as = twin["alert_id"] if twin else self._unused_id(alert, early)
                if told_as != alert_id:
                    database.set(_TOLD_AS + alert_id, told_as)
                if twin is None:
                    self.raise_alert(alert, epoch_id)
                else:
                    unmatched.remove(twin)
                    kept = {"rowid": numbers[told_as], "acknowledged_ns": twin["acknowledged_ns"]}
                    self._insert(alert, alert_id, epoch_id, **kept)
                    self._send_point(self._row(alert_id))
            for row in unmatched:
                super()._tell(row | {"resolved_ns": end_ns, "message": _WITHDRAWN + row["message"]})

    def keep_orphans(self) -> None:
        """An event that has failed will have no better alerts, so its early ones stand."""
        for event_id in {self._row(alert_id)["event_id"] for alert_id in self._early_ids()}:
            if find_event(self._database, event_id).status == "failed":
                with self._database.transaction():
                    for row in self._release(event_id):
                        self._send_point(row)

    def resolve_one(self, alert_id: str, time_ns: int) -> None:
        """An early alert does not resolve: the one that replaces it will."""
        if alert_id not in self._early_ids():
            with self._database.transaction():
                super().resolve_one(alert_id, time_ns)
                self._database.execute("DELETE FROM meta WHERE key = ?", _TOLD_AS + alert_id)

    def _tell(self, row: Row) -> None:
        told_as = self._database.get(_TOLD_AS + row["alert_id"])
        super()._tell(row | {"alert_id": told_as or row["alert_id"]})

    def _early_ids(self) -> list[str]:
        return self._database.get(_EARLY) or []

    def _early(self, event_id: str) -> list[Row]:
        return [row for row in map(self._row, self._early_ids()) if row["event_id"] == event_id]

    def _release(self, event_id: str) -> list[Row]:
        """An event's early alerts, which no longer count as such."""
        if early := self._early(event_id):
            gone = {row["alert_id"] for row in early}
            self._database.set(_EARLY, [one for one in self._early_ids() if one not in gone])
        return early

    def _unused_id(self, alert: Alert, early: list[Row]) -> str:
        """Receivers drop what comes under an id that they have had."""
        alert_id, used = (
            alert_id_of(self._database.cable, alert),
            {row["alert_id"] for row in early},
        )
        ids = (f"{alert_id}-{number}" if number > 1 else alert_id for number in count(1))
        return next(one for one in ids if one not in used)


def _says_the_same(told: Row, alert: Alert) -> bool:
    """Of one kind, on much the same stretch, no more severe, and in no further section."""
    if told["kind"] != alert.kind or alert.start_m is None or alert.end_m is None:
        return False
    ends_m = (told["start_m"], told["end_m"], alert.start_m, alert.end_m)
    shared_m = min(ends_m[1::2]) - max(ends_m[::2])
    return bool(
        shared_m >= _SHARED_LENGTH * (max(ends_m) - min(ends_m))
        and _SEVERITIES.index(alert.severity) <= _SEVERITIES.index(told["severity"])
        and _sections(alert.section) <= _sections(told["section"])
    )


def _sections(names: str | None) -> set[str]:
    return set(names.split(", ")) if names else set()
