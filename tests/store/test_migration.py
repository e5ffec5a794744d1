"""From a store that the release wrote, whatever happens meanwhile."""

import shutil
import signal
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from streamdas import StoreError
from streamdas.store import Store, database
from streamdas.store.database import Database
from streamdas.store.locks import exclusive

# It dies as the last statement before the commit begins.
KILLED = """
import os, sqlite3, sys
from streamdas.store.database import Database
connect = sqlite3.connect
def doomed(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.execute("PRAGMA cache_size = 1")  # so that the changes reach the log
    connection.set_trace_callback(lambda sql: "user_version =" in sql and os.kill(os.getpid(), 9))
    return connection
sqlite3.connect = doomed
Database(sys.argv[1], writable=True)
"""


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "store"


def format_of(folder):
    with closing(sqlite3.connect(folder / "streamdas.sqlite")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def reviews(folder):
    with Store(folder) as store:
        return store.table("events")["review"].tolist()


def test_reading_leaves_it_as_it_is_and_writing_gives_the_schema_of_a_new_store(old, tmp_path):
    assert (reviews(old), format_of(old)) == (["automatic"] * 6, 1)

    sql = "SELECT m.name, c.* FROM sqlite_master m, pragma_table_info(m.name) c ORDER BY 1, 2"
    with Database(old, writable=True) as upgraded, Database.for_cable(tmp_path / "new", "a") as new:
        assert list(map(tuple, upgraded.rows(sql))) == list(map(tuple, new.rows(sql)))
    assert (reviews(old), format_of(old)) == (["automatic"] * 6, 2)


@pytest.mark.slow
def test_a_kill_leaves_the_old_store_and_the_next_try_succeeds(old):
    assert subprocess.run([sys.executable, "-c", KILLED, old]).returncode == -signal.SIGKILL
    assert format_of(old) == 1

    Database(old, writable=True).close()

    assert (reviews(old), format_of(old)) == (["automatic"] * 6, 2)


@pytest.mark.parametrize("lock", ["monitor", "events service"])
def test_it_is_read_but_not_upgraded_under_an_older_monitor(old, lock):
    with exclusive(old, lock):
        assert len(reviews(old)) == 6
        with pytest.raises(StoreError, match="older release of streamdas is running"):
            Database(old, writable=True)
    assert format_of(old) == 1


def test_on_read_only_media_what_is_still_in_the_log_is_read_too(old, tmp_path, monkeypatch):
    with closing(sqlite3.connect(old / "streamdas.sqlite", isolation_level=None)) as monitor:
        monitor.execute("DELETE FROM events WHERE turn = 1")
        media = shutil.copytree(old, tmp_path / "media", ignore=shutil.ignore_patterns("*-shm"))
    before = sorted(media.iterdir())
    monkeypatch.setattr(database.os, "access", lambda *_: False)  # root may write anywhere

    assert len(reviews(media)) == 5
    with pytest.raises(StoreError, match="read-only"):
        Database(media, writable=True)
    assert sorted(media.iterdir()) == before
