"""What events add up to: the reference libraries and the running amplification.

Each version is a file of its own, and a transaction switches to it. So an event enters exactly
once, whenever the process is killed.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamdas.arrays import Arrays
from streamdas.errors import DamageError
from streamdas.events.event import Event
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import list_events
from streamdas.store.keys import Key
from streamdas.store.locks import exclusive

LOCK = "change of the references"
AMPLIFICATION = "profile"
"""The name of the amplification of all events so far."""
_REFERENCES = "reference."  # how the names of the reference libraries begin
_SYNC_EACH_COMMIT = 2  # SQLite's FULL
_PENDING = "WHERE status IN ('open', 'recorded')"
_PINNED = Key("pinned", False)


class DamagedLibraryError(DamageError):
    def __init__(self, message: str, name: str, path: Path) -> None:
        super().__init__(message)
        self.name, self.path = name, path


def is_reference(name: str) -> bool:
    return name.startswith(_REFERENCES)


def is_pinned(database: Database) -> bool:
    return _PINNED.read(database)


def pin(database: Database, pinned: bool) -> None:
    """While pinned, no event enters or leaves the reference libraries."""
    with exclusive(database.folder, LOCK, wait_s=300):
        _PINNED.write(database, pinned)


def reset(database: Database) -> None:
    """Empty the reference libraries. Results stay as they are, and are no longer filled in."""
    with exclusive(database.folder, LOCK, wait_s=300):
        with database.transaction():
            database.execute("DELETE FROM meta WHERE key LIKE ?", _key(f"{_REFERENCES}%", "%"))
            database.execute("DELETE FROM learning")
            database.execute("DELETE FROM library_events")
            _PINNED.write(database, False)
        for path in (database.folder / "libraries").glob(f"{_REFERENCES}*"):
            path.unlink()


def note_taken(database: Database, event: Event, *, is_pinned: bool) -> None:
    """So that a damaged library can be made again from the same events."""
    database.insert("library_events", "IGNORE", event_id=event.event_id, was_pinned=is_pinned)


def taken_events(
    database: Database, epoch_id: str, *, since_reset: bool = True
) -> list[tuple[Event, bool]]:
    """In their turn, each with whether the references were pinned then."""
    pinned = {row[0]: bool(row[1]) for row in database.rows("SELECT * FROM library_events")}
    clause = "WHERE epoch_id = ? AND status IN ('analysed', 'failed') AND review != 'rejected'"
    clause += " ORDER BY turn"
    return [
        (event, pinned.get(event.event_id, False))
        for event in list_events(database, clause, epoch_id)
        if event.event_id in pinned or not since_reset
    ]


def add_reference(
    database: Database, reference_id: str, measure: str, event_ids: list[str]
) -> None:
    columns = {"measure": measure, "event_ids": " ".join(event_ids)}
    database.insert("reference_sets", "IGNORE", reference_id=reference_id, **columns)


def reference_events(database: Database) -> set[str]:
    """Those that the latest results were measured against."""
    sql = "SELECT event_ids, max(rowid) FROM reference_sets GROUP BY measure"
    return {event_id for row in database.rows(sql) for event_id in row[0].split()}


def drop_past(database: Database, unused_since_s: float) -> int:
    """Delete the libraries of epochs that no recent or waiting event has. Says how many."""
    in_use = {
        row[0]
        for clause in ("ORDER BY turn DESC LIMIT 1", "ORDER BY onset_ns DESC LIMIT 1", _PENDING)
        for row in database.rows(f"SELECT epoch_id FROM events {clause}")
    }
    past: dict[str, dict[str, Path]] = {}
    for (key,) in database.rows("SELECT key FROM meta WHERE key LIKE ?", _key("%", "%")):
        if (epoch_id := key.rpartition("/")[2]) not in in_use:
            past.setdefault(epoch_id, {})[key] = database.folder / database.get(key)
    dropped = 0
    for paths in past.values():
        if all(one.stat().st_mtime < unused_since_s for one in paths.values() if one.exists()):
            for key, path in paths.items():
                # Only if it has not just been replaced.
                sql = "DELETE FROM meta WHERE key = ? AND json_extract(value, '$') = ?"
                dropped += database.execute(sql, key, path.relative_to(database.folder).as_posix())
                path.unlink(missing_ok=True)
    return dropped


def version(database: Database, name: str, epoch_id: str) -> str | None:
    """It changes whenever the library is replaced."""
    path: str | None = database.get(_key(name, epoch_id))
    return path


def names_of(database: Database, epoch_id: str) -> list[str]:
    rows = database.rows("SELECT key FROM meta WHERE key LIKE ?", _key("%", epoch_id))
    return [row[0].split("/")[1] for row in rows]


def forget_others(database: Database, epoch_id: str, kept: list[str]) -> list[Path]:
    """Gives their files, to be deleted once the transaction has ended."""
    keys = [_key(name, epoch_id) for name in names_of(database, epoch_id) if name not in kept]
    paths = [database.folder / database.get(key) for key in keys]
    for key in keys:
        database.execute("DELETE FROM meta WHERE key = ?", key)
    return paths


def read_library(database: Database, name: str, epoch_id: str) -> Arrays | None:
    path = None
    while (latest := version(database, name, epoch_id)) is not None:
        try:
            return read_arrays(database.folder / latest)
        except (FileNotFoundError, DamageError) as error:
            if latest == path:  # not merely replaced while we looked
                message = str(error) if isinstance(error, DamageError) else f"{latest} is gone"
                raise DamagedLibraryError(message, name, database.folder / latest) from error
            path = latest
    return None


@contextmanager
def replacing(database: Database, epoch_id: str, libraries: dict[str, Arrays]) -> Iterator[None]:
    """A transaction that also replaces these libraries."""
    paths = {name: f"libraries/{name}-{epoch_id}-{secrets.token_hex(4)}.h5" for name in libraries}
    for name, arrays in libraries.items():
        write_arrays(database.folder / paths[name], arrays, checked=True)
    # The switch must outlast a power cut before the old files go. A checkpoint would see to that
    # too, but hold up every writer for as long as the slowest reader takes.
    before = database.value("PRAGMA synchronous")
    database.execute(f"PRAGMA synchronous = {max(before, _SYNC_EACH_COMMIT * bool(paths))}")
    try:
        with database.transaction():
            for name, path in paths.items():
                database.set(_key(name, epoch_id), path)
            yield
    finally:
        database.execute(f"PRAGMA synchronous = {before}")
    for name, path in paths.items():
        for old in (database.folder / "libraries").glob(f"*{name}-{epoch_id}-*"):
            if old != database.folder / path:
                old.unlink()


def _key(name: str, epoch_id: str) -> str:
    return f"library/{name}/{epoch_id}"
