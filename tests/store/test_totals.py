"""The kept sums of all earthquakes must say what adding up every event's files would."""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

from streamdas.store import Store, corrections, totals
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, review
from validation.years import lengthen

pytestmark = pytest.mark.slow

TABLES = ("soil", "soil_curves", "dvv_curves", "dvv_map")
EVENTS = 60


@pytest.fixture
def database(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    lengthen(tmp_path / "store", EVENTS)
    with Database(tmp_path / "store", writable=True) as database:
        totals.keep_totals(database)
        yield database


@pytest.fixture
def reads(monkeypatch):
    """The onset of each event whose file is read."""
    onsets_ns, read = [], totals.product_or_none

    def noting(database, event, *arguments):
        onsets_ns.append(event.onset_ns)
        return read(database, event, *arguments)

    monkeypatch.setattr(totals, "product_or_none", noting)
    return onsets_ns


def tables(folder):
    with Store(folder) as store:
        return {(name, key): one for name in TABLES for key, one in store.table(name).items()}


def assert_as_from_scratch(database):
    """Both before the analysis has caught up, and after."""
    fresh = database.folder.with_name("fresh")
    shutil.copytree(database.folder, fresh, ignore=shutil.ignore_patterns("totals"))
    expected, before = tables(fresh), tables(database.folder)
    totals.keep_totals(database)
    for found in (before, tables(database.folder)):
        for key, column in expected.items():
            np.testing.assert_allclose(found[key], column, rtol=1e-6, atol=1e-12, err_msg=str(key))
    return expected


def counted(found):
    return found["soil_curves", "n_events"].sum()


def test_kept_tables_are_read_without_any_event_and_grow_by_the_latest_only(database, reads):
    before = tables(database.folder)
    assert reads == [] and np.isfinite(before["dvv_map", "dvv_percent"]).any()

    lengthen(database.folder, EVENTS + 6)  # each of the first six once more
    totals.keep_totals(database)

    assert events.earthquakes(database)[EVENTS // 3].onset_ns not in reads
    assert counted(assert_as_from_scratch(database)) > counted(before)


def test_a_rejected_event_leaves_them(database):
    before = tables(database.folder)
    review.set_review(database, events.earthquakes(database)[5], review.Review("rejected"))
    assert counted(assert_as_from_scratch(database)) < counted(before)


def test_they_follow_a_result_that_is_written_again(database):
    before = tables(database.folder)
    path = events.product_path(database, events.earthquakes(database)[5].onset_ns, "softening")
    arrays = read_arrays(path)
    write_arrays(path, arrays | {"dvv_percent": arrays["dvv_percent"] * np.nan})
    assert counted(assert_as_from_scratch(database)) < counted(before)


def test_they_follow_a_corrected_scale(database):
    before = tables(database.folder)["dvv_map", "strong_strain"]
    corrections.correct_scale(database, events.latest_epoch_id(database), 3.0)
    after = assert_as_from_scratch(database)["dvv_map", "strong_strain"]
    assert np.nanmedian(after / before) == pytest.approx(3)


def test_a_damaged_total_is_made_again(database, caplog):
    for path in (database.folder / "totals").iterdir():
        path.write_bytes(path.read_bytes()[:1000])
    assert counted(assert_as_from_scratch(database)) > 0
    assert "damaged" in caplog.text
