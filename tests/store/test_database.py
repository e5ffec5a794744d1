import hashlib
import shutil
import sqlite3
from contextlib import closing

import h5py
import numpy as np
import pytest

from streamdas import StoreError
from streamdas.store import Store
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import FILE_NAME, FORMAT_VERSION, Database
from streamdas.store.earthquakes import events
from validation.monitor import streamdas


def digests(folder):
    return {
        path: path.is_file() and hashlib.sha256(path.read_bytes()).digest()
        for path in folder.rglob("*")
    }


@pytest.mark.slow
def test_a_store_from_a_newer_version_is_refused_untouched(brady, brady_store, tmp_path):
    data = shutil.copytree(brady_store, tmp_path / "data")
    with closing(sqlite3.connect(data / FILE_NAME)) as connection:
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = digests(data)

    for command in (["replay", brady], ["run", tmp_path, "--port", 0], ["export", "events"]):
        refused = streamdas(*command, "--data", data, check=False)
        assert refused.returncode == 1
        assert f"has format {FORMAT_VERSION + 1}" in refused.stderr

    assert digests(data) == before


def test_an_array_file_from_a_newer_version_is_refused(tmp_path):
    write_arrays(tmp_path / "a.h5", {"values": np.arange(3)})
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1

    with pytest.raises(StoreError, match="newer format"):
        read_arrays(tmp_path / "a.h5")


def test_what_is_no_store_is_refused(tmp_path):
    with pytest.raises(StoreError, match="there is no store"):
        Store(tmp_path)
    (tmp_path / FILE_NAME).write_text("something else" * 100)
    with pytest.raises(StoreError, match="not a database"):
        Store(tmp_path)
    (tmp_path / FILE_NAME).unlink()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as connection:
        connection.execute("CREATE TABLE other (x)")
    with pytest.raises(StoreError, match="not a streamdas store"):
        Database.for_cable(tmp_path, "a")


def test_a_store_belongs_to_one_cable(tmp_path):
    Database.for_cable(tmp_path, "north").close()

    with pytest.raises(StoreError, match="belongs to the cable 'north', not 'south'"):
        Database.for_cable(tmp_path, "south")


def test_a_transaction_that_fails_leaves_nothing(tmp_path):
    with Database.for_cable(tmp_path, "a") as database:
        with pytest.raises(ZeroDivisionError), database.transaction():
            database.set("first", 1)
            with database.transaction():
                database.set("second", 2)
            raise ZeroDivisionError

        assert (database.get("first"), database.get("second")) == (None, None)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    write_arrays(tmp_path / "a.h5", {"values": np.arange(3), "group/text": np.array(["é", ""])})

    with pytest.raises(TypeError):
        write_arrays(tmp_path / "a.h5", {"values": np.arange(5), "bad": np.array([object()])})

    kept = read_arrays(tmp_path / "a.h5")
    assert (kept["values"].tolist(), kept["group/text"].tolist()) == ([0, 1, 2], ["é", ""])


def test_a_reader_that_has_listed_the_earthquakes_sees_the_next(tmp_path):
    with Database.for_cable(tmp_path, "cable") as writer, Database(tmp_path) as reader:
        for count in range(3):
            assert len(events.earthquakes(reader)) == len(events.earthquakes(writer)) == count
            events.open_event(writer, count * 10**12, "epoch", 1)
