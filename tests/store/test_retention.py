import os
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from streamdas import Settings, StoreError
from streamdas.alerts.alert import Alert
from streamdas.store import Store
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries, steps
from streamdas.store.runtime import retention
from streamdas.store.runtime.keys import SPOOL_BUDGET_BYTES


@pytest.fixture
def database(demo_store, tmp_path):
    with Database(shutil.copytree(demo_store, tmp_path / "data"), writable=True) as database:
        shutil.rmtree(database.folder / "spool")
        yield database


def enforce(database, **limits):
    return retention.enforce(database, Settings(retention={"min_free_gb": 0} | limits))


def kept(database, product):
    return [(one / f"{product}.h5").exists() for one in sorted(database.folder.glob("events/*"))]


def test_the_spool_gives_way_before_anything_is_deleted(database):
    size = retention.size_bytes(database.folder)

    assert not enforce(database)
    assert SPOOL_BUDGET_BYTES.read(database) == 4e9
    assert not enforce(database, max_gb=2 * size / 1e9)
    assert 0.4 * size < SPOOL_BUDGET_BYTES.read(database) < size


def test_waveforms_go_next_and_say_so(database):
    bound = 1.1 * retention.size_bytes(database.folder)  # less than it needs for two more events

    dropped = enforce(database, max_gb=bound / 1e9)

    assert set(dropped) == {"waveforms"}
    assert kept(database, "waveforms")[-1]
    assert retention.size_bytes(database.folder) + SPOOL_BUDGET_BYTES.read(database) <= bound
    with Store(database.folder) as store, pytest.raises(StoreError, match=r"retention\.max_gb"):
        store.record(store.table("events")["event_id"][kept(database, "waveforms").index(False)])


def test_alerted_failed_and_reference_events_go_last_and_the_mainshock_last_of_all(database):
    found, log = events.list_events(database), AlertLog(database, notify=False)
    for event in found:
        log.withdraw_event(event.event_id)
    for number, peak in ((0, 1e-4), (5, 2e-5)):  # a mainshock, and an aftershock that joins it
        event = found[number]
        steps.conclude(database, event, None, peak, False)
        alert = Alert(kind="soil_unknown", time_ns=event.onset_ns, severity="info", message="")
        log.take_earthquake(event.event_id, [replace(alert, event_id=event.event_id)], None)
    steps.conclude(database, found[1], "a fault", 5e-5, False)
    for measure in ("softening", "dvv"):
        libraries.add_reference(database, measure, measure, [found[2].event_id])

    gone, bound = [], 2 * retention.size_bytes(database.folder)
    while any(kept(database, "waveforms")):
        bound -= 10**6
        enforce(database, max_gb=bound / 1e9)
        gone += [at for at, is_kept in enumerate(kept(database, "waveforms")) if not is_kept]

    assert list(dict.fromkeys(gone)) == [3, 4, 6, 7, 8, 2, 5, 1, 0]


def test_the_libraries_of_a_past_epoch_go_after_a_month(database):
    with libraries.replacing(database, "past", {"reference.spectra": {"a": np.zeros(1)}}):
        before = set(database.folder.glob("libraries/*"))
    assert retention.drop_past_libraries(database) == 0

    for path in before:
        os.utime(path, (0, time.time() - 31 * 86_400))

    assert retention.drop_past_libraries(database) == 1
    assert ["-past-" in path.name for path in before - set(database.folder.glob("*/*"))] == [True]
    assert libraries.read_library(database, "reference.spectra", "past") is None


def test_a_slow_reader_does_not_hold_up_the_change_of_a_library(database):
    with Database(database.folder) as reader:
        reader.begin_snapshot()
        database.execute("PRAGMA busy_timeout = 3000")
        began_s = time.monotonic()
        with libraries.replacing(database, "epoch", {"profile": {"a": np.zeros(1)}}):
            assert database.value("PRAGMA synchronous") == 2  # the commit itself is synced

        assert time.monotonic() - began_s < 2.9


def test_a_disk_filled_by_something_else_costs_no_result(database):
    assert enforce(database, min_free_gb=1e9) == {"waveforms": 9}
    assert all(kept(database, "acfs") + kept(database, "dvv"))


def test_every_table_still_reads_when_all_that_can_go_has_gone(database):
    assert enforce(database, max_gb=1e-6) == {"waveforms": 9, "acfs": 9, "dvv": 9}

    with Store(database.folder) as store:
        sizes = {name: len(next(iter(store.table(name).values()))) for name in store.tables}
    assert (sizes["events"], sizes["dvv"]) == (9, 0)
    assert min(sizes["softening"], sizes["alerts"], sizes["amplification"]) > 0
