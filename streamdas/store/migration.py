"""Bringing an older store up to date. `schema/N` holds what format N adds to the one before."""

import fcntl
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.resources import files
from pathlib import Path

from streamdas.errors import StoreError
from streamdas.store.locks import exclusive

_BUSY_S = 120.0
_LOCK = "migration"


def schema_of(version: int) -> str:
    parts = sorted(files(__package__).joinpath("schema", str(version)).iterdir(), key=str)
    return "\n".join(part.read_text() for part in parts)


def migrate(path: Path, version: int) -> None:
    """Upgrade a store in place, unless an older monitor is running, which that would stop."""
    with (
        exclusive(path.parent, _LOCK, _BUSY_S),
        closing(sqlite3.connect(path, timeout=_BUSY_S, isolation_level=None)) as connection,
    ):
        if _version(connection) < version:  # another process may have come first
            with _nobody_running(path.parent):
                upgrade(connection, version)


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    """One transaction, which touches no other file: a kill leaves the old store as it was."""
    connection.execute("BEGIN IMMEDIATE")
    for step in range(_version(connection), version):
        for statement in _statements(schema_of(step + 1)):
            connection.execute(statement)
    connection.execute(f"PRAGMA user_version = {version}")
    connection.execute("COMMIT")


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


@contextmanager
def _nobody_running(folder: Path) -> Iterator[None]:
    """This release migrates before it takes a lock, so whoever holds one is an older release."""
    with ExitStack() as held:
        for path in sorted((folder / "locks").iterdir()):
            if path.name == "monitor" or path.name.endswith("-service"):
                try:
                    fcntl.flock(held.enter_context(path.open()), fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise StoreError(
                        f"an older release of streamdas is running on the store in {folder}: "
                        "stop it first, as this one must upgrade the store to change it"
                    ) from None
        yield


def _statements(script: str) -> Iterator[str]:
    """`executescript` would commit first."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
