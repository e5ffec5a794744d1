"""The store's SQLite file: opening it safely, and transactions."""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from streamdas.errors import StoreError
from streamdas.store.migration import migrate, schema_of, upgrade
from streamdas.store.sqlite_versions import LOG_BYTES, check_sqlite, checkpoint_alone, has_reset_bug

FORMAT_VERSION = 2
FILE_NAME = "streamdas.sqlite"
_APPLICATION_ID = int.from_bytes(b"SDAS")
_BUSY_S = 120.0


class Database:
    """One thread's connection to an existing store.

    Only a writer upgrades an older store. A reader gets an upgraded copy of its catalogues, so
    it works on read-only media, and beside a monitor of the older release.
    """

    def __init__(self, folder: str | Path, *, writable: bool = False) -> None:
        check_sqlite()
        self.folder = Path(folder).absolute()
        self._is_writable = writable
        self._checkpoints_alone = writable and has_reset_bug()
        path = self.folder / FILE_NAME
        _check_header(path)
        self._uri = f"{path.as_uri()}?mode={'rw' if writable else 'ro'}"
        self._scratch: TemporaryDirectory[str] | None = None
        if not os.access(self.folder, os.W_OK):
            if writable:
                raise StoreError(f"the store in {self.folder} is read-only: copy it to change it")
            self._uri = self._without_writing(path)
        self._connection: sqlite3.Connection
        self._connect()
        _check_version(path, version := self.value("PRAGMA user_version"))
        if version < FORMAT_VERSION and writable:
            self._connection.close()
            with self._explained():
                migrate(path, FORMAT_VERSION)
            self._connect()
        elif version < FORMAT_VERSION:
            self._read_upgraded_copy()

    @classmethod
    def for_cable(cls, folder: str | Path, cable: str) -> Self:
        """Open a cable's store for writing, and make it first if there is none."""
        check_sqlite()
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

    @property
    def revision(self) -> int | None:
        """For a reader, a number that changes when anybody commits. None for a writer."""
        return None if self._is_writable else int(self.value("PRAGMA data_version"))

    @cached_property
    def cable(self) -> str:
        return str(self.get("cable"))

    def execute(self, sql: str, *values: Any) -> int:
        """Returns the number of rows changed."""
        with self._explained():
            changed = self._connection.execute(sql, values).rowcount
            is_commit = changed > 0 or sql == "COMMIT"
            if is_commit and self._checkpoints_alone and not self._connection.in_transaction:
                checkpoint_alone(self._connection, self.folder / FILE_NAME)
            return changed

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
        self._connection.close()
        try:
            yield
        finally:
            self._connect()

    @contextmanager
    def writers_held(self) -> Iterator[None]:
        """Nobody commits meanwhile. It changes nothing, and does not upgrade an older store."""
        if not os.access(self.folder, os.W_OK):
            yield
            return
        connection = sqlite3.connect(self.folder / FILE_NAME, timeout=_BUSY_S, isolation_level=None)
        with closing(connection):
            with self._explained():
                connection.execute("BEGIN IMMEDIATE")
            yield

    def begin_snapshot(self) -> None:
        """Until it is closed, this connection sees the store as it is now."""
        self._connection.close()
        self._connect()  # in place of an upgraded copy, which is older and of another format
        self.execute("BEGIN")
        self.value("SELECT count(*) FROM meta")

    def copy_to(self, path: Path) -> None:
        with self._explained(), closing(sqlite3.connect(path)) as copy:
            self._connection.backup(copy)

    def close(self) -> None:
        self._connection.close()
        if self._scratch is not None:
            self._scratch.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _without_writing(self, path: Path) -> str:
        """On read-only media SQLite cannot make its index of the log."""
        if not Path(f"{path}-wal").exists():
            return f"{path.as_uri()}?immutable=1"
        if Path(f"{path}-shm").exists():
            return self._uri
        self._scratch = TemporaryDirectory(prefix="streamdas-")
        for name in (FILE_NAME, f"{FILE_NAME}-wal"):
            shutil.copyfile(self.folder / name, Path(self._scratch.name, name))
        return f"{Path(self._scratch.name, FILE_NAME).as_uri()}?mode=ro"

    def _read_upgraded_copy(self) -> None:
        copy = sqlite3.connect("", isolation_level=None)  # SQLite deletes it, even after a kill
        with self._explained(), closing(self._connection):
            self._connection.backup(copy)
            upgrade(copy, FORMAT_VERSION)
        self._connection, copy.row_factory = copy, sqlite3.Row
        self.execute("PRAGMA query_only = ON")

    def _connect(self) -> None:
        with self._explained():
            self._connection = sqlite3.connect(
                self._uri, timeout=_BUSY_S, uri=True, isolation_level=None
            )
        self._connection.row_factory = sqlite3.Row
        self.execute("PRAGMA synchronous = NORMAL")
        self.execute(f"PRAGMA journal_size_limit = {LOG_BYTES}")
        if self._checkpoints_alone:
            self.execute("PRAGMA wal_autocheckpoint = 0")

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
