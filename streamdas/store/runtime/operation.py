"""How the services are doing, and what they have had to say."""

import os
import sqlite3
import time
from dataclasses import dataclass

from streamdas.store.database import Database

_KEPT_NOTICES = 2000
_SILENT_S = 30.0


@dataclass(frozen=True)
class ServiceState:
    name: str
    state: str
    """running, stopped, or silent: it should be running, but has not been heard from."""
    data_ns: int | None
    idle_s: float
    """How long ago it last got further, or started."""
    lag_s: float | None
    """How far it is behind the adapter, in data time."""


def beat(database: Database, name: str, data_ns: int | None, *, running: bool = True) -> None:
    """Say that a service lives, and how far it has come if it knows."""
    database.execute(
        "INSERT INTO services VALUES (?1, ?2, ?3, ?4, ?3) ON CONFLICT DO UPDATE SET pid = ?2, "
        "beat_s = ?3, data_ns = ifnull(?4, data_ns), "
        "data_s = CASE WHEN ifnull(?4, data_ns) IS data_ns THEN data_s ELSE ?3 END",
        name,
        os.getpid() if running else None,
        time.time(),
        data_ns,
    )


def service_states(database: Database) -> list[ServiceState]:
    rows, now_s = database.rows("SELECT * FROM services ORDER BY name"), time.time()
    reached_ns = {row["name"]: row["data_ns"] for row in rows}
    head_ns, states = reached_ns.get("adapter"), []
    # Analysis is behind only by what waits for it.
    waiting_ns = database.value("SELECT min(onset_ns) FROM events WHERE status = 'recorded'")
    for row in rows:
        data_ns = (waiting_ns or head_ns) if row["name"] == "analysis" else row["data_ns"]
        lag_s = None if head_ns is None or data_ns is None else max(head_ns - data_ns, 0) / 1e9
        state = "running" if now_s - row["beat_s"] < _SILENT_S else "silent"
        state = "stopped" if row["pid"] is None else state
        states.append(ServiceState(row["name"], state, data_ns, now_s - row["data_s"], lag_s))
    return states


def add_notice(database: Database, service: str, level: str, message: str) -> None:
    with database.transaction():
        database.insert(
            "notices", time_s=time.time(), service=service, level=level, message=message
        )
        database.execute("DELETE FROM notices WHERE id <= last_insert_rowid() - ?", _KEPT_NOTICES)


def notices_after(database: Database, notice_id: int) -> list[sqlite3.Row]:
    return database.rows("SELECT * FROM notices WHERE id > ? ORDER BY id", notice_id)
