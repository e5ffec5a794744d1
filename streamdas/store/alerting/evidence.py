"""The evidence that alerts follow from."""

import json
import sqlite3
from dataclasses import asdict, dataclass, replace

import numpy as np

from streamdas.alerts.alert import Alert
from streamdas.alerts.evidence import AllClear, Evidence, Finding, GroundState
from streamdas.alerts.kinds import family_of
from streamdas.store.database import Database

SOIL = "nonlinear_soil"
FAILED = "analysis_failed"


@dataclass(frozen=True)
class Touched:
    """Which alerts may have changed: those of a family and a subject, from a time on."""

    kind: str
    subject: str
    time_ns: int


def add(
    database: Database, one: Evidence, subject: str = "", event_id: str | None = None
) -> list[Touched]:
    """Unless it is there already."""
    arrays = None
    if isinstance(one, GroundState):
        kind, form, body = SOIL, "ground state", {"baseline_ns": int(one.baseline_ns)}
        arrays = np.array([one.distance_m, one.state_percent, one.std_percent], "<f4").tobytes()
    elif isinstance(one, Finding):
        kind, form, body, event_id = one.alert.kind, "finding", asdict(one), one.alert.event_id
    else:
        kind, form, body = one.kind, "all clear", asdict(one)
    key = {"kind": kind, "subject": subject, "time_ns": one.time_ns, "body": _json(body)}
    sql = (
        "SELECT 1 FROM alert_evidence WHERE kind = ? AND subject = ? AND time_ns = ? AND body = ? "
        "AND arrays IS ? AND event_id IS ? AND NOT is_withdrawn"
    )
    if database.row(sql, *key.values(), arrays, event_id):
        return []
    database.insert("alert_evidence", form=form, event_id=event_id, arrays=arrays, **key)
    return [Touched(kind, subject, one.time_ns)]


def read(database: Database, kind: str, subject: str, since_ns: int) -> list[Evidence]:
    """That of a kind's family."""
    sql = (
        "SELECT * FROM alert_evidence WHERE kind = ? AND subject = ? AND time_ns >= ? "
        "AND NOT is_withdrawn ORDER BY number"
    )
    rows = (row for name in family_of(kind) for row in database.rows(sql, name, subject, since_ns))
    return list(map(_evidence, rows))


def latest_ns(database: Database, kind: str, subject: str) -> int:
    sql = "SELECT max(time_ns) FROM alert_evidence WHERE kind = ? AND subject = ?"
    return database.value(sql, kind, subject) or 0


def findings_of(database: Database, event_id: str) -> list[Finding]:
    """What an earthquake itself showed, whichever alerts that has joined."""
    sql = "SELECT * FROM alert_evidence WHERE event_id = ? AND NOT is_withdrawn ORDER BY number"
    found = map(_evidence, database.rows(sql, event_id))
    return [one for one in found if isinstance(one, Finding)]


def forget_results(database: Database, event_id: str) -> list[Touched]:
    """To make room for an earthquake's newer ones."""
    chosen = "FROM alert_evidence WHERE event_id = ? AND kind != ?"
    touched = _touched(database, chosen, event_id, FAILED)
    database.execute(f"DELETE {chosen}", event_id, FAILED)
    return touched


def revise(
    database: Database,
    event_id: str,
    *,
    is_early: bool | None = None,
    cleared_ns: int | None = None,
) -> list[Touched]:
    """Say that an earthquake's findings are final, or that its failure has been made good."""
    touched = []
    for row in database.rows("SELECT * FROM alert_evidence WHERE event_id = ?", event_id):
        if isinstance(old := _evidence(row), Finding):
            new = old if is_early is None else replace(old, is_early=is_early)
            if row["kind"] == FAILED and old.cleared_ns is None:
                new = replace(new, cleared_ns=cleared_ns)
            if new != old:
                sql = "UPDATE alert_evidence SET body = ? WHERE number = ?"
                database.execute(sql, _json(asdict(new)), row["number"])
                touched.append(Touched(row["kind"], row["subject"], row["time_ns"]))
    return touched


def set_withdrawn(database: Database, event_id: str, is_withdrawn: bool) -> list[Touched]:
    sql = "UPDATE alert_evidence SET is_withdrawn = ? WHERE event_id = ?"
    database.execute(sql, is_withdrawn, event_id)
    return _touched(database, "FROM alert_evidence WHERE event_id = ?", event_id)


def withdraw_all_clear(database: Database, clear: AllClear, subject: str) -> list[Touched]:
    sql = "UPDATE alert_evidence SET is_withdrawn = 1 WHERE kind = ? AND subject = ? AND body = ?"
    database.execute(sql, clear.kind, subject, _json(asdict(clear)))
    return [Touched(clear.kind, subject, clear.time_ns)]


def _touched(database: Database, chosen: str, *values: object) -> list[Touched]:
    return [
        Touched(*row) for row in database.rows(f"SELECT kind, subject, time_ns {chosen}", *values)
    ]


def _json(body: object) -> str:
    return json.dumps(body, default=lambda number: number.item())  # NumPy's


def _evidence(row: sqlite3.Row) -> Evidence:
    body = json.loads(row["body"])
    if row["form"] == "finding":
        return Finding(**body | {"alert": Alert(**body["alert"])})
    if row["form"] == "all clear":
        return AllClear(**body)
    distance_m, state, std = np.frombuffer(row["arrays"], "<f4").reshape(3, -1)
    return GroundState(
        time_ns=row["time_ns"], distance_m=distance_m, state_percent=state, std_percent=std, **body
    )
