"""The durable queue of notifications."""

import json
import time
from typing import Any

from streamdas.store.alerting.listing import COLUMNS, AlertRow, describe
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import NAMING
from streamdas.store.earthquakes.events import make_id

_NEW_RECEIVER_S = 3600.0  # a receiver that is new gets this much of the past
_KEPT_NOTIFICATIONS = 10_000


def notification(cable: str, row: AlertRow, change: str, count: int = 1) -> dict[str, Any]:
    """`count` tells apart those of one alert and state, as receivers drop an id that they know."""
    state = "raised" if row.get("resolved_ns") is None else "resolved"
    name = f"{row['alert_id']}/{state}" + f"/{count}" * (count > 1)
    return {"id": name, "state": state, "change": change, "cable": cable, **describe(row)}


def test_notification(cable: str) -> dict[str, Any]:
    """It has every field that a real one has."""
    row = dict.fromkeys([*COLUMNS, *NAMING]) | {
        "alert_id": f"{make_id(cable, time.time_ns())}-test",
        "kind": "test",
        "time_ns": time.time_ns(),
        "severity": "info",
        "message": "This is a test of the monitor's alerts. Nothing has happened.",
    }
    return notification(cable, row, "raised")


def enqueue(database: Database, payload: dict[str, Any]) -> None:
    database.insert("notifications", queued_s=time.time(), payload=json.dumps(payload))
    sql = "DELETE FROM notifications WHERE id <= last_insert_rowid() - ?"
    database.execute(sql, _KEPT_NOTIFICATIONS)


def queued(database: Database) -> list[dict[str, Any]]:
    """All that are kept, delivered or not, oldest first."""
    rows = database.rows("SELECT payload FROM notifications ORDER BY id")
    return [json.loads(row[0]) for row in rows]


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
