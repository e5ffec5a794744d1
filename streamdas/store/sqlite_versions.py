"""What the SQLite that Python was built with can be trusted to do."""

import sqlite3
from contextlib import closing
from pathlib import Path

from streamdas.errors import StoreError

LOG_BYTES = 2**22
"""The write-ahead log is emptied when it has grown past this, and cut back to it."""

_OLDEST = (3, 34)  # RHEL 9's


def check_sqlite() -> None:
    """Refuse one that is too old, before a statement fails in mid-run."""
    if sqlite3.sqlite_version_info < _OLDEST:
        raise StoreError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and streamdas needs "
            f"{_OLDEST[0]}.{_OLDEST[1]} or newer: use a newer Python or system"
        )


def has_reset_bug() -> bool:
    """Whether a checkpoint can lose what another connection commits meanwhile.

    That is the "WAL-reset bug" of sqlite.org/wal.html.
    """
    version = sqlite3.sqlite_version_info
    fixed = {(3, 44): (3, 44, 6), (3, 50): (3, 50, 7)}.get(version[:2], (3, 51, 3))
    return version < fixed


def checkpoint_alone(connection: sqlite3.Connection, path: Path) -> None:
    """Copy a long log into the database while nobody can commit, which that bug needs.

    SQLite's own blocking checkpoints will not do: if a writer is slow, they go on without its lock.
    """
    log = Path(f"{path}-wal")
    if not log.exists() or log.stat().st_size <= LOG_BYTES:
        return
    connection.execute("BEGIN IMMEDIATE")
    try:
        # A connection cannot checkpoint within its own transaction.
        with closing(sqlite3.connect(path)) as other:
            other.execute("PRAGMA wal_checkpoint(PASSIVE)")
    finally:
        connection.rollback()
