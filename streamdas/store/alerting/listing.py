"""Reading the alerts, and each one's history."""

import json
from dataclasses import dataclass, fields
from typing import Any, Literal

from streamdas.alerts.alert import Alert
from streamdas.alerts.kinds import family_of
from streamdas.store.database import Database
from streamdas.times import iso

AlertRow = dict[str, Any]
Which = Literal["all", "active", "resolved", "unread", "soil"]
"""Unread ones have ended with nobody acknowledging them. Soil ones are active."""

COORDINATES = ("start_latitude", "start_longitude", "end_latitude", "end_longitude")
COLUMNS = (
    "alert_id",
    *(one.name for one in fields(Alert)),
    *COORDINATES,
    "resolved_ns",
    "acknowledged_ns",
    "outcome",
)
"""Those that users see."""
WITHDRAWN = "withdrawn"
"""The outcome of an alert whose evidence is gone. Only its history still shows it."""

_LISTED = f"outcome IS NOT '{WITHDRAWN}'"
_WHICH = {
    "all": _LISTED,
    "active": "resolved_ns IS NULL",
    "resolved": f"resolved_ns NOT NULL AND {_LISTED}",
    "unread": f"resolved_ns NOT NULL AND acknowledged_ns IS NULL AND {_LISTED} "
    "AND ifnull(outcome, '') NOT IN ('merged', 'superseded')",  # another alert tells of those
    "soil": f"resolved_ns IS NULL AND kind IN {family_of('nonlinear_soil')}",
}
_ORDERS = {
    "oldest": "time_ns, kind, start_m, alert_id",
    "newest": "time_ns DESC, kind, start_m, alert_id",
    "urgent": "acknowledged_ns IS NOT NULL, severity != 'critical', severity != 'warning', "
    "time_ns DESC, kind, start_m",
    "gravest": "kind != 'nonlinear_soil', severity != 'critical', severity != 'warning', "
    "time_ns DESC, start_m",
}


@dataclass(frozen=True)
class AlertChange:
    number: int
    changed_ns: int
    change: str
    """raised, worsened, spread, moved, updated, resolved, withdrawn or reopened."""
    is_news: bool
    """Whether it was worth a notification."""
    alert: AlertRow


def list_alerts(
    database: Database,
    which: Which = "all",
    first: Literal["oldest", "newest", "urgent", "gravest"] = "oldest",
    limit: int = -1,
    offset: int = 0,
) -> list[AlertRow]:
    clause = f"{_WHICH[which]} ORDER BY {_ORDERS[first]} LIMIT ? OFFSET ?"
    return _select(database, clause, limit, offset)


def find_alert(database: Database, alert_id: str) -> AlertRow | None:
    """By its id, or by the one that a notification gave it."""
    clause = "?1 IN (alert_id, told_as) ORDER BY alert_id != ?1"
    return next(iter(_select(database, clause, alert_id)), None)


def alerts_of_event(database: Database, event_id: str) -> list[AlertRow]:
    """Those that it raised or joined."""
    clause = f"instr(' ' || event_ids || ' ', ?) AND {_LISTED} ORDER BY kind, start_m"
    return _select(database, clause, f" {event_id} ")


def kinds_by_event(database: Database) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for kind, ids in database.rows(
        f"SELECT kind, event_ids FROM alerts WHERE {_LISTED} ORDER BY 1"
    ):
        for event_id in ids.split():
            if kind not in (kinds := found.setdefault(event_id, [])):
                kinds.append(kind)
    return found


def severities_of_event(database: Database, event_id: str) -> dict[str, str]:
    """The worst of each kind."""
    rank = ("info", "warning", "critical").index
    found = sorted(alerts_of_event(database, event_id), key=lambda row: rank(row["severity"]))
    return {row["kind"]: row["severity"] for row in found}


def acknowledged_by(database: Database, alert_id: str) -> tuple[str | None, str | None]:
    """The name and the note of the latest acknowledgement that stands."""
    row = database.row(
        "SELECT person, note FROM actions WHERE subject = ? AND action = 'acknowledge' "
        "AND undone_by IS NULL ORDER BY action_id DESC LIMIT 1",
        alert_id,
    )
    return (None, None) if row is None else (row[0], row[1])


def count_alerts(database: Database, which: Which = "all", *, unacknowledged: bool = False) -> int:
    clause = _WHICH[which] + " AND acknowledged_ns IS NULL" * unacknowledged
    return int(database.value(f"SELECT count(*) FROM alerts WHERE {clause}"))


def count_by_kind(database: Database) -> dict[str, int]:
    rows = database.rows(f"SELECT kind, count(*) FROM alerts WHERE {_LISTED} GROUP BY kind")
    return {row[0]: row[1] for row in rows}


def history_of(database: Database, alert_id: str) -> list[AlertChange]:
    clause = "told_as IN (SELECT told_as FROM alerts WHERE ? IN (alert_id, told_as))"
    return _changes(database, clause, alert_id)


def changes_after(database: Database, number: int) -> list[AlertChange]:
    return _changes(database, "number > ?", number)


def last_change(database: Database) -> int:
    return database.value("SELECT max(number) FROM alert_history") or 0


def describe(row: dict[str, Any]) -> dict[str, Any]:
    """A row as users see it, with ISO times."""
    return {
        key.removesuffix("_ns"): iso(value) if key.endswith("_ns") and value is not None else value
        for key, value in row.items()
    }


def _select(database: Database, clause: str, *values: object) -> list[AlertRow]:
    sql = f"SELECT {', '.join(COLUMNS)} FROM alerts WHERE {clause}"
    return [dict(row) for row in database.rows(sql, *values)]


def _changes(database: Database, clause: str, *values: object) -> list[AlertChange]:
    rows = database.rows(
        f"SELECT number, changed_ns, change, is_news, alert FROM alert_history WHERE {clause} "
        "ORDER BY number",
        *values,
    )
    return [AlertChange(row[0], row[1], row[2], bool(row[3]), json.loads(row[4])) for row in rows]
