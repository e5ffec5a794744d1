"""How the services are doing, and what they have had to say."""

import os
import time
from collections.abc import Iterable
from dataclasses import dataclass

from streamdas.store.database import Database
from streamdas.store.runtime import keys

_KEPT_NOTICES = 2000
_SILENT_S = 30.0
_BREAK_S = 2.0  # services beat twice a second


@dataclass(frozen=True)
class ServiceState:
    name: str
    state: str
    """running, stopped, or silent: it should be running, but has not been heard from."""
    data_ns: int | None
    idle_s: float
    """How long ago it last got further, or started."""
    lag_s: float | None
    """How much data the adapter has published that it has not had."""


@dataclass(frozen=True)
class Notice:
    number: int
    time_s: float
    service: str
    level: str
    message: str


def beat(
    database: Database,
    name: str,
    data_ns: int | None,
    *,
    running: bool = True,
    data_s: float | None = None,
) -> None:
    """Say that a service lives, and how far it has come if it knows: now, or at `data_s`."""
    database.execute(
        "INSERT INTO services VALUES (?1, ?2, ?3, ?4, ?3) ON CONFLICT (name) DO UPDATE SET "
        "pid = ?2, beat_s = ?3, data_ns = ifnull(?4, data_ns), data_s = CASE WHEN "
        "ifnull(?4, data_ns) IS data_ns THEN data_s ELSE max(ifnull(?5, ?3), min(data_s, ?3)) END",
        *(name, os.getpid() if running else None, time.time(), data_ns, data_s),
    )


def note_start(database: Database, name: str, *, is_live: bool) -> None:
    """The first service to start after all were silent leaves word of how long that was."""
    with database.transaction():
        now_s, run = time.time(), keys.LIVE_RUN.read(database)
        last_s = database.value("SELECT max(beat_s) FROM services")
        if not is_live:
            keys.LIVE_RUN.write(database, None)
        elif run is None or last_s is None:
            keys.LIVE_RUN.write(database, {"since_s": now_s, "down_since_s": None})
        elif abs(now_s - last_s) > _BREAK_S:
            # An outage that the last start did not live to tell is part of this one.
            is_told = run["down_since_s"] in (None, keys.OUTAGE_TOLD_S.read(database))
            down_s = last_s if is_told else run["down_since_s"]
            keys.LIVE_RUN.write(database, {"since_s": now_s, "down_since_s": down_s})
        beat(database, name, None)


def forget_services(database: Database, names: Iterable[str]) -> None:
    """Those that are no longer configured."""
    for name in names:
        database.execute("DELETE FROM services WHERE name = ?", name)


def beats_s(database: Database) -> dict[str, float]:
    return {row[0]: row[1] for row in database.rows("SELECT name, beat_s FROM services")}


def reached_ns(database: Database, name: str) -> int | None:
    found: int | None = database.value("SELECT data_ns FROM services WHERE name = ?", name)
    return found


def note_waiting(database: Database) -> None:
    """Analysis is behind by how long an earthquake has waited, however old or long that is."""
    waiting = "SELECT event_id FROM events WHERE status = 'recorded'"
    noted = "SELECT event_id FROM analysis_waits"
    if database.row(f"{waiting} EXCEPT {noted}") or database.row(f"{noted} EXCEPT {waiting}"):
        with database.transaction():
            database.execute(f"DELETE FROM analysis_waits WHERE event_id NOT IN ({waiting})")
            sql = f"INSERT OR IGNORE INTO analysis_waits SELECT event_id, ? FROM ({waiting})"
            database.execute(sql, reached_ns(database, "adapter"))


def service_states(database: Database) -> list[ServiceState]:
    rows, now_s = database.rows("SELECT * FROM services ORDER BY name"), time.time()
    head_ns, states = next((row["data_ns"] for row in rows if row["name"] == "adapter"), None), []
    waiting_ns = database.value(
        "SELECT min(since_ns) FROM analysis_waits JOIN events USING (event_id) "
        "WHERE status = 'recorded'"
    )
    for row in rows:
        data_ns = (waiting_ns or head_ns) if row["name"] == "analysis" else row["data_ns"]
        lag_s = None if head_ns is None or data_ns is None else _lag_s(database, data_ns, head_ns)
        state = "running" if now_s - row["beat_s"] < _SILENT_S else "silent"
        state = "stopped" if row["pid"] is None else state
        states.append(ServiceState(row["name"], state, data_ns, now_s - row["data_s"], lag_s))
    return states


def _lag_s(database: Database, data_ns: int, head_ns: int) -> float:
    """A gap holds no data to be behind by."""
    if data_ns >= head_ns:
        return 0.0
    sql = (
        "SELECT total(end_ns - start_ns) FROM gaps "
        "WHERE origin = 'source' AND start_ns >= ? AND end_ns <= ?"
    )
    return float(max(head_ns - data_ns - database.value(sql, data_ns, head_ns), 0) / 1e9)


def count_events(database: Database, status: str | None = None) -> int:
    if status is None:
        return int(database.value("SELECT count(*) FROM events"))
    return int(database.value("SELECT count(*) FROM events WHERE status = ?", status))


def latest_event(database: Database, status: str | None = None) -> tuple[str, int] | None:
    """Its id and onset."""
    row = database.row(
        "SELECT event_id, onset_ns FROM events WHERE status = ifnull(?, status) "
        "AND review != 'rejected' ORDER BY onset_ns DESC LIMIT 1",
        status,
    )
    return None if row is None else (row[0], row[1])


def add_notice(database: Database, service: str, level: str, message: str) -> None:
    with database.transaction():
        database.insert(
            "notices", time_s=time.time(), service=service, level=level, message=message
        )
        database.execute("DELETE FROM notices WHERE id <= last_insert_rowid() - ?", _KEPT_NOTICES)


def last_notice(database: Database) -> int:
    return database.value("SELECT max(id) FROM notices") or 0


def notices_after(database: Database, number: int) -> list[Notice]:
    rows = database.rows("SELECT * FROM notices WHERE id > ? ORDER BY id", number)
    return [Notice(*row) for row in rows]


def latest_warnings(database: Database, most: int) -> list[Notice]:
    """Newest first."""
    sql = "SELECT * FROM notices WHERE level != 'info' ORDER BY id DESC LIMIT ?"
    return [Notice(*row) for row in database.rows(sql, most)]
