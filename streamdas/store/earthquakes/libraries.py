"""What events add up to: the reference libraries and the running amplification.

Each version is a file of its own, and a transaction switches to it. So an event enters exactly
once, whenever the process is killed.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from streamdas.arrays import Arrays
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.locks import exclusive

LOCK = "change of the references"
AMPLIFICATION = "profile"
"""The name of the amplification of all events so far."""
_REFERENCES = "reference."  # how the names of the reference libraries begin


def is_pinned(database: Database) -> bool:
    return bool(database.get("pinned"))


def pin(database: Database, pinned: bool) -> None:
    """While pinned, no event enters or leaves the reference libraries."""
    with exclusive(database.folder, LOCK, wait_s=300):
        database.set("pinned", pinned)


def reset(database: Database) -> None:
    """Empty the reference libraries. Results stay as they are, and are no longer filled in."""
    with exclusive(database.folder, LOCK, wait_s=300):
        with database.transaction():
            database.execute("DELETE FROM meta WHERE key LIKE ?", _key(f"{_REFERENCES}%", "%"))
            database.execute("DELETE FROM learning")
            database.set("pinned", False)
        for path in (database.folder / "libraries").glob(f"{_REFERENCES}*"):
            path.unlink()


def add_reference(
    database: Database, reference_id: str, measure: str, event_ids: list[str]
) -> None:
    columns = {"measure": measure, "event_ids": " ".join(event_ids)}
    database.insert("reference_sets", "IGNORE", reference_id=reference_id, **columns)


def version(database: Database, name: str, epoch_id: str) -> str | None:
    """It changes whenever the library is replaced."""
    path: str | None = database.get(_key(name, epoch_id))
    return path


def read_library(database: Database, name: str, epoch_id: str) -> Arrays | None:
    path = None
    while (latest := version(database, name, epoch_id)) is not None:
        try:
            return read_arrays(database.folder / latest)
        except FileNotFoundError:
            if latest == path:  # not merely replaced while we looked
                raise
            path = latest
    return None


@contextmanager
def replacing(database: Database, epoch_id: str, libraries: dict[str, Arrays]) -> Iterator[None]:
    """A transaction that also replaces these libraries."""
    paths = {name: f"libraries/{name}-{epoch_id}-{secrets.token_hex(4)}.h5" for name in libraries}
    for name, arrays in libraries.items():
        write_arrays(database.folder / paths[name], arrays)
    with database.transaction():
        for name, path in paths.items():
            database.set(_key(name, epoch_id), path)
        yield
    # The switch must outlast a power cut before the old files go.
    database.execute("PRAGMA wal_checkpoint(FULL)")
    for name, path in paths.items():
        for old in (database.folder / "libraries").glob(f"*{name}-{epoch_id}-*"):
            if old != database.folder / path:
                old.unlink()


def _key(name: str, epoch_id: str) -> str:
    return f"library/{name}/{epoch_id}"
