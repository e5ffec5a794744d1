import os
import sqlite3
from contextlib import closing

import pytest

from streamdas.errors import StoreError
from streamdas.store import sqlite_versions
from streamdas.store.database import FILE_NAME, Database


def test_an_old_sqlite_is_refused_before_a_store_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    with pytest.raises(StoreError, match=r"needs 3\.34 or newer"):
        Database.for_cable(tmp_path, "a")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("last_bad", "fixed"),
    [
        ((3, 44, 5), (3, 44, 6)),
        ((3, 50, 6), (3, 50, 7)),
        ((3, 51, 2), (3, 51, 3)),
        ((3, 46, 1), (3, 53, 0)),
    ],
)
def test_the_releases_with_the_reset_bug(monkeypatch, last_bad, fixed):
    for version in (last_bad, fixed):
        monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
        assert sqlite_versions.has_reset_bug() == (version == last_bad)


def test_with_that_bug_nobody_can_write_during_a_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 40, 1))
    connect, attempts = sqlite3.connect, []

    def try_to_write(statement):
        with closing(connect(tmp_path / FILE_NAME, timeout=0)) as rival:
            try:
                attempts.append(rival.execute("BEGIN IMMEDIATE"))
            except sqlite3.OperationalError as error:
                attempts.append(str(error))

    def watched(*arguments):
        connection = connect(*arguments)
        connection.set_trace_callback(try_to_write)
        return connection

    with Database.for_cable(tmp_path, "a") as database:
        assert database.value("PRAGMA wal_autocheckpoint") == 0
        monkeypatch.setattr(sqlite3, "connect", watched)
        for number in range(40):
            database.insert("meta", key=f"{number}", value=os.urandom(2**18).hex())
            assert (tmp_path / f"{FILE_NAME}-wal").stat().st_size < 1.2 * sqlite_versions.LOG_BYTES
        assert database.value("PRAGMA integrity_check") == "ok"
    assert len(attempts) >= 4 and set(attempts) == {"database is locked"}
