"""The store's SQLite file: opening it safely, and transactions."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from streamdas.errors import StoreError
from streamdas.store.migration import migrate, schema_of

FORMAT_VERSION = 2
FILE_NAME = "streamdas.sqlite"
_APPLICATION_ID = int.from_bytes(b"SDAS")
_BUSY_S = 120.0


class Database:
    """One thread's connection to an existing store."""

    def __init__(self, folder: str | Path, *, writable: bool = False) -> None:
        self.folder = Path(folder).absolute()
        path = self.folder / FILE_NAME
        _check_header(path)
        mode = "mode=rw" if writable else "mode=ro"
        if not (writable or os.access(self.folder, os.W_OK) or Path(f"{path}-wal").exists()):
            mode = "immutable=1"  # on read-only media SQLite cannot make its index of the log
        self._uri = f"{path.as_uri()}?{mode}"
        self._connect()
        _check_version(path, version := self.value("PRAGMA user_version"))
        if version < FORMAT_VERSION:
            with self.disconnected(), self._explained():
                migrate(path, FORMAT_VERSION)

    @classmethod
    def for_cable(cls, folder: str | Path, cable: str) -> Self:
        """Open a cable's store for writing, and make it first if there is none."""
        path = Path(folder) / FILE_NAME
        try:
            if not path.exists():
                _create(path, cable)
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"cannot make a store in {folder}: {cause}") from error
        database = cls(folder, writable=True)
        if database.cable != cable:
            raise StoreError(
                f"the store in {folder} belongs to the cable {database.cable!r}, not {cable!r}: "
                "set cable.name, or choose another --data"
            )
        return database

    @cached_property
    def cable(self) -> str:
        return str(self.get("cable"))

    def execute(self, sql: str, *values: Any) -> int:
        """Returns the number of rows changed."""
        with self._explained():
            return self._connection.execute(sql, values).rowcount

    def rows(self, sql: str, *values: Any) -> list[sqlite3.Row]:
        with self._explained():
            return self._connection.execute(sql, values).fetchall()

    def row(self, sql: str, *values: Any) -> sqlite3.Row | None:
        return next(iter(self.rows(sql, *values)), None)

    def value(self, sql: str, *values: Any) -> Any:
        found = self.row(sql, *values)
        return None if found is None else found[0]

    def insert(self, table: str, on_conflict: str = "ABORT", /, **columns: Any) -> bool:
        """Whether a row was written. `on_conflict` is ABORT, IGNORE or REPLACE."""
        names, marks = ", ".join(columns), ", ".join("?" * len(columns))
        sql = f"INSERT OR {on_conflict} INTO {table} ({names}) VALUES ({marks})"
        return self.execute(sql, *columns.values()) > 0

    def get(self, key: str) -> Any:
        """A value from `set`, or None."""
        return json.loads(self.value("SELECT value FROM meta WHERE key = ?", key) or "null")

    def set(self, key: str, value: Any) -> None:
        self.insert("meta", "REPLACE", key=key, value=json.dumps(value))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. Inside another, it is part of that one."""
        if self._connection.in_transaction:
            yield
            return
        self.execute("BEGIN IMMEDIATE")
        try:
            yield
            self.execute("COMMIT")
        finally:
            self._connection.rollback()

    @contextmanager
    def disconnected(self) -> Iterator[None]:
        """For a fork: SQLite's locks would be wrong in a child that inherited a connection."""
        self.close()
        try:
            yield
        finally:
            self._connect()

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self) -> None:
        with self._explained():
            self._connection = sqlite3.connect(
                self._uri, timeout=_BUSY_S, uri=True, isolation_level=None
            )
        self._connection.row_factory = sqlite3.Row
        self.execute("PRAGMA synchronous = NORMAL")
        self.execute(f"PRAGMA journal_size_limit = {2**22}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            raise StoreError(f"the store in {self.folder}: {error}") from error


def _create(path: Path, cable: str) -> None:
    """Build it under another name, so that nobody ever opens half a store."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
            schema = "\n".join(map(schema_of, range(1, FORMAT_VERSION + 1)))
            connection.executescript(f"PRAGMA auto_vacuum = INCREMENTAL; BEGIN; {schema} COMMIT;")
            connection.execute("INSERT INTO meta VALUES ('cable', ?)", [json.dumps(cable)])
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            connection.execute("PRAGMA journal_mode = WAL")
        if not path.exists():
            draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)


def _check_header(path: Path) -> None:
    """Read the version without touching the store, so that a newer one stays as it is."""
    if not path.is_file():
        raise StoreError(f"there is no store in {path.parent}")
    try:
        # Through SQLite: closing a plain handle on the file would drop this process's locks.
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as connection:
            owner = connection.execute("PRAGMA application_id").fetchone()[0]
            version = connection.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.DatabaseError as error:
        if Path(f"{path}-wal").exists():  # caught in mid-write; the real connection will tell
            return
        raise StoreError(f"cannot read {path}: {error}") from error
    if owner != _APPLICATION_ID:
        raise StoreError(f"{path} is not a streamdas store")
    _check_version(path, version)


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"the store in {path.parent} has format {version}, and this release knows only "
            f"{FORMAT_VERSION}: upgrade streamdas"
        )
