"""The history of alerts, and the durable queue of notifications about them."""

import json
import sqlite3
import time
from dataclasses import asdict
from typing import Any

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.errors import StoreError
from streamdas.metrics.points import alert_line
from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import make_id
from streamdas.store.epochs import coordinates_at
from streamdas.times import iso

_NEW_RECEIVER_S = 3600.0  # a receiver that is new gets this much of the past
_COORDINATES = ("start_latitude", "start_longitude", "end_latitude", "end_longitude")
_DELETED = "last_deleted_alert"
_KEPT_NOTIFICATIONS = 10_000


class AlertLog:
    """Raises and resolves alerts. Doing either twice changes nothing."""

    def __init__(self, database: Database, *, notify: bool) -> None:
        self._database, self._notify = database, notify

    def raise_alert(self, alert: Alert, epoch_id: str | None = None) -> bool:
        """Whether it is new. With the epoch, its stretch of cable gets coordinates."""
        alert_id = alert_id_of(self._database.cable, alert)
        with self._database.transaction():
            is_new = self._insert(alert, alert_id, epoch_id)
            if is_new:
                self._announce(alert_id)
        return is_new

    def active(self, kind: str) -> list[sqlite3.Row]:
        sql = "SELECT * FROM alerts WHERE kind = ? AND resolved_ns IS NULL ORDER BY time_ns"
        return self._database.rows(sql, kind)

    def covers(self, alert: Alert) -> bool:
        """Whether its event has raised one of its kind on that stretch already."""
        sql = "SELECT 1 FROM alerts WHERE event_id = ? AND kind = ? AND start_m < ? AND end_m > ?"
        found = self._database.row(sql, alert.event_id, alert.kind, alert.end_m, alert.start_m)
        return found is not None

    def resolve(self, kind: str, time_ns: int) -> None:
        """End the alerts of a kind that were raised by then."""
        for row in self.active(kind):
            if row["time_ns"] <= time_ns:
                self.resolve_one(row["alert_id"], time_ns)

    def expire(self, kind: str, lifetime_ns: int, now_ns: int) -> None:
        for row in self.active(kind):
            if (end_ns := row["time_ns"] + lifetime_ns) <= now_ns:
                self.resolve_one(row["alert_id"], end_ns)

    def resolve_one(self, alert_id: str, time_ns: int) -> None:
        sql = "UPDATE alerts SET resolved_ns = ? WHERE alert_id = ? AND resolved_ns IS NULL"
        with self._database.transaction():
            if self._database.execute(sql, time_ns, alert_id):
                self._announce(alert_id)

    def _insert(self, alert: Alert, alert_id: str, epoch_id: str | None, **changes: object) -> bool:
        database, columns = self._database, asdict(alert) | changes
        if epoch_id is not None and alert.start_m is not None:
            ends = coordinates_at(database, epoch_id, np.array([alert.start_m, alert.end_m], float))
            columns |= zip(_COORDINATES, ends.ravel().tolist(), strict=True)  # SQLite: NaN is NULL
        # The terminal follows row numbers, so that of a deleted alert must not come again.
        last = max(
            database.value("SELECT max(rowid) FROM alerts") or 0, database.get(_DELETED) or 0
        )
        columns.setdefault("rowid", last + 1)
        return database.insert("alerts", "IGNORE", alert_id=alert_id, **columns)

    def _delete(self, alert_id: str) -> int:
        """Gives its row number."""
        database = self._database
        number: int = database.value("SELECT rowid FROM alerts WHERE alert_id = ?", alert_id)
        database.execute("DELETE FROM alerts WHERE rowid = ?", number)
        database.set(_DELETED, max(number, database.get(_DELETED) or 0))
        return number

    def _row(self, alert_id: str) -> dict[str, Any]:
        return dict(self._database.rows("SELECT * FROM alerts WHERE alert_id = ?", alert_id)[0])

    def _announce(self, alert_id: str) -> None:
        row = self._row(alert_id)
        self._send_point(row)
        self._tell(row)

    def _send_point(self, row: dict[str, Any]) -> None:
        outbox.enqueue(self._database, [alert_line(self._database.cable, row)])

    def _tell(self, row: dict[str, Any]) -> None:
        database = self._database
        if self._notify:
            payload = json.dumps(notification(database.cable, row))
            database.insert("notifications", queued_s=time.time(), payload=payload)
            sql = "DELETE FROM notifications WHERE id <= last_insert_rowid() - ?"
            database.execute(sql, _KEPT_NOTIFICATIONS)


def describe(row: dict[str, Any]) -> dict[str, Any]:
    """A row of the alerts table as users see it, with ISO times."""
    return {
        key.removesuffix("_ns"): iso(value) if key.endswith("_ns") and value is not None else value
        for key, value in row.items()
    }


def notification(cable: str, row: dict[str, Any]) -> dict[str, Any]:
    state = "raised" if row.get("resolved_ns") is None else "resolved"
    return {"id": f"{row['alert_id']}/{state}", "state": state, "cable": cable, **describe(row)}


def test_notification(cable: str) -> dict[str, Any]:
    """It has every field that a real one has."""
    message = "This is a test of the monitor's alerts. Nothing has happened."
    alert = Alert(kind="test", time_ns=time.time_ns(), severity="info", message=message)
    unknown = dict.fromkeys([*_COORDINATES, "resolved_ns", "acknowledged_ns"])
    return notification(cable, {"alert_id": alert_id_of(cable, alert), **asdict(alert), **unknown})


def alert_id_of(cable: str, alert: Alert) -> str:
    place = "" if alert.start_m is None else f"-{alert.start_m:.0f}m"
    return f"{make_id(cable, alert.time_ns)}-{alert.kind}{place}"


def acknowledge(database: Database, alert_id: str) -> None:
    sql = "UPDATE alerts SET acknowledged_ns = ifnull(acknowledged_ns, ?) WHERE alert_id = ?"
    if not database.execute(sql, time.time_ns(), alert_id):
        raise StoreError(f"there is no alert {alert_id!r}")


def next_notification(database: Database, digest: str) -> tuple[int, dict[str, Any]] | None:
    """The oldest that a receiver has not had, and its number."""
    last_id = database.value("SELECT last_id FROM receivers WHERE digest = ?", digest)
    if last_id is None:
        sql = "SELECT ifnull(max(id), 0) FROM notifications WHERE queued_s < ?"
        last_id = database.value(sql, time.time() - _NEW_RECEIVER_S)
        mark_notified(database, digest, last_id)
    row = database.row("SELECT * FROM notifications WHERE id > ? ORDER BY id LIMIT 1", last_id)
    return None if row is None else (row["id"], json.loads(row["payload"]))


def mark_notified(database: Database, digest: str, notification_id: int) -> None:
    database.insert("receivers", "REPLACE", digest=digest, last_id=notification_id)
