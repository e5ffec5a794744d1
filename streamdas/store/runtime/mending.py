"""Finding what is damaged after a service has stumbled on it, and clearing the way to remake it.

Results are never touched here: only what the running monitor makes again by itself.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from streamdas.errors import DamageError, StoreError
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.array_files import read_arrays, unpack
from streamdas.store.database import FORMAT_VERSION, Database
from streamdas.store.locks import exclusive
from streamdas.store.migration import schema_of
from streamdas.store.runtime.damage import report_damage, set_aside

_FOLDERS = {
    "noise": "The noise stack goes on without it.",
    "noise_dvv": "The reference of dv/v from noise is learnt again, so its values start afresh.",
    "hv": "H/V goes on without it.",
}
_TABLES = {
    "waterfall": "It fills again as data comes.",
    "channels": "It fills again as data comes.",
    "checkpoints": "The services start afresh from the spool.",
    "services": "It fills again at once.",
    "notices": "The log starts afresh.",
    "analysis_waits": "It fills again at once.",
    "outbox": "The points that waited for InfluxDB are lost.",
}
_BLOBS = {"checkpoints": "service", "channels": "only_row"}
_RESULTS = "results"


def may_be_damage(error: BaseException) -> bool:
    cause = error.__cause__
    is_corrupt = getattr(cause, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT
    is_half_mended = isinstance(cause, sqlite3.OperationalError) and "no such table" in str(cause)
    return isinstance(error, DamageError | FileNotFoundError) or is_corrupt or is_half_mended


def mend(database: Database, alerts: AlertLog) -> None:
    """Each part that it finds damaged has an alert."""
    with exclusive(database.folder, "repair", wait_s=120):
        _mend_tables(database, alerts)
        for folder, remedy in _FOLDERS.items():
            for path, error in _damaged_files(database, folder):
                report_damage(alerts, folder, error, f"It was set aside. {remedy}")
                set_aside(database, path)
                _unlist(database, path)


def resolve_remade(database: Database, alerts: AlertLog) -> None:
    """A folder has been made good once something new has been written into it."""
    for row in alerts.active("store_damaged"):
        if row["subject"] in _FOLDERS and any(
            _modified_ns(path) > row["time_ns"]
            for path in (database.folder / row["subject"]).glob("*.h5")
        ):
            alerts.resolve("store_damaged", time.time_ns(), row["subject"], "remade")


def _mend_tables(database: Database, alerts: AlertLog) -> None:
    present = [row[0] for row in database.rows("SELECT name FROM sqlite_master WHERE type='table'")]
    faults = {table: fault for table in present if (fault := _fault(database, table))}
    faults |= {table: "it is missing" for table in _TABLES if table not in present}
    remade = [table for table in faults if table in _TABLES]
    if remade:
        _remake(database, remade, compact=len(remade) == len(faults))
    for table, key in _BLOBS.items():
        for name, blob in database.rows(f"SELECT {key}, arrays FROM {table}"):
            try:
                unpack(blob)
            except DamageError as error:
                database.execute(f"DELETE FROM {table} WHERE {key} = ?", name)
                faults[table] = str(error)
    for table, fault in faults.items():
        why = DamageError(f"the table {table}: {fault}")
        if table in _TABLES:
            report_damage(alerts, table, why, f"It was made anew. {_TABLES[table]}")
            alerts.resolve("store_damaged", time.time_ns(), table, "remade")
        else:
            report_damage(alerts, _RESULTS, why, "Restore the store from a backup.", "critical")


def _fault(database: Database, table: str) -> str | None:
    try:
        found = " ".join(database.value(f"PRAGMA quick_check({table})").split())
    except StoreError as error:
        if not may_be_damage(error):
            raise
        return str(error.__cause__)
    return None if found == "ok" else found[:200]


def _remake(database: Database, tables: list[str], *, compact: bool) -> None:
    """DROP TABLE would have to read the damaged pages, so the table is only forgotten."""
    with closing(sqlite3.connect(":memory:")) as sound:
        sound.executescript("\n".join(map(schema_of, range(1, FORMAT_VERSION + 1))))
        sql = "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND sql NOT NULL ORDER BY rowid"
        making = [row[0] for table in tables for row in sound.execute(sql, [table])]
    with database.transaction():
        database.execute("PRAGMA writable_schema = ON")
        for table in tables:
            database.execute("DELETE FROM sqlite_master WHERE tbl_name = ?", table)
        database.execute(f"PRAGMA schema_version = {database.value('PRAGMA schema_version') + 1}")
    database.execute("PRAGMA writable_schema = OFF")
    with database.disconnected():  # to read the schema again
        pass
    if compact:
        database.execute("VACUUM")  # leaves the forgotten pages behind
    with database.transaction():
        for statement in making:
            database.execute(statement)


def _damaged_files(database: Database, folder: str) -> Iterator[tuple[Path, Exception]]:
    listed = _listed(database, folder)
    for path in sorted({*(database.folder / folder).glob("[!.]*.h5"), *listed}):
        try:
            read_arrays(path)
        except DamageError as error:
            yield path, error
        except FileNotFoundError:
            if path in _listed(database, folder):  # otherwise it has just rolled out
                yield path, DamageError(f"{path} is gone")


def _listed(database: Database, folder: str) -> set[Path]:
    sql = {
        "noise": "SELECT path FROM substacks",
        "hv": "SELECT 'hv/' || start_ns || '.h5' FROM hv_windows",
    }.get(folder)
    return {database.folder / row[0] for row in database.rows(sql)} if sql else set()


def _unlist(database: Database, path: Path) -> None:
    name = path.relative_to(database.folder).as_posix()
    database.execute("DELETE FROM substacks WHERE path = ?", name)
    database.execute("DELETE FROM hv_windows WHERE 'hv/' || start_ns || '.h5' = ?", name)


def _modified_ns(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return 0
