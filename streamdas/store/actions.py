"""The log of what people have done to a store: who, when, what and why."""

import json
import sqlite3
import time
from dataclasses import dataclass
from typing import Any

from streamdas.errors import StoreError
from streamdas.store.database import Database


@dataclass(frozen=True)
class Signature:
    """Who does something, and why."""

    by: str
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Action:
    action_id: int
    time_ns: int
    by: str
    action: str
    subject: str
    note: str | None
    details: dict[str, Any]
    """What undoing it needs."""
    undone_by: int | None


def log_action(
    database: Database, signature: Signature, action: str, subject: str, /, **details: Any
) -> Action:
    """Call it in the transaction that makes the change."""
    columns = {"person": signature.by, "note": signature.note, "details": json.dumps(details)}
    database.insert("actions", time_ns=time.time_ns(), action=action, subject=subject, **columns)
    return find_action(database, database.value("SELECT last_insert_rowid()"))


def list_actions(database: Database, subject: str | None = None) -> list[Action]:
    """Oldest first."""
    sql = "SELECT * FROM actions WHERE ?1 IS NULL OR subject = ?1 ORDER BY action_id"
    return [_action(row) for row in database.rows(sql, subject)]


def find_action(database: Database, action_id: int) -> Action:
    row = database.row("SELECT * FROM actions WHERE action_id = ?", action_id)
    if row is None:
        raise StoreError(f"there is no action {action_id}: `streamdas export actions` lists them")
    return _action(row)


def last_action_id(database: Database) -> int:
    return database.value("SELECT max(action_id) FROM actions") or 0


def mark_undone(database: Database, action: Action, undoing: Action) -> None:
    sql = "UPDATE actions SET undone_by = ? WHERE action_id = ?"
    database.execute(sql, undoing.action_id, action.action_id)


def remarks(database: Database) -> dict[str, str]:
    """By subject: the notes that stand, each with its author."""
    found: dict[str, list[str]] = {}
    for action in list_actions(database):
        if action.note and action.undone_by is None and action.action != "undo":
            found.setdefault(action.subject, []).append(f"{action.note} ({action.by})")
    return {subject: "; ".join(notes) for subject, notes in found.items()}


def _action(row: sqlite3.Row) -> Action:
    columns = dict(row) | {"details": json.loads(row["details"])}
    return Action(by=columns.pop("person"), **columns)
