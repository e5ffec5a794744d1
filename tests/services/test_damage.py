"""Damaged files and tables, and steps of an analysis that fail."""

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from streamdas import Settings, StoreError
from streamdas.store import Store
from streamdas.store.alerting import notifications
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import FILE_NAME, Database
from streamdas.store.earthquakes import early_records, events, libraries, steps
from streamdas.store.epochs import add_epoch
from streamdas.store.runtime.health import add_waterfall_row
from streamdas.store.runtime.mending import resolve_remade
from streamdas_services.analysis import loop
from streamdas_services.analysis import steps as analysis_steps
from streamdas_services.runtime.service import Job, Service
from validation.monitor import rows, streamdas
from validation.soil.crude import Site

pytestmark = pytest.mark.slow

SITE = Site(length_m=300)
WEAK, STRONG, SOFT_AFTERSHOCK = (1, 0), (3000, -15), (1, -8)


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(loop, "reuse_freed_memory", lambda: None)
    monkeypatch.setattr(loop, "warm_up", lambda beat: None)


def service(folder, name="analysis"):
    return Service(name, Job(folder=folder, settings=Settings()), stopping=True)


def shake(folder, *plans):
    """Record these earthquakes, and start the analysis service."""
    started = service(folder)
    with started.database as database:
        for number, plan in enumerate(plans, len(events.list_events(database))):
            record = SITE.record(number, *plan, time_s=600 * number)
            epoch = record.block.epoch
            add_epoch(database, epoch, np.zeros((epoch.layout.channels, 2)))
            events.open_event(database, record.onset_ns, epoch.epoch_id, 1)
            events.close_event(database, record, 1)
        loop.run(started)
        return [(one["kind"], one["state"]) for one in notifications.queued(database)]


@pytest.fixture
def learnt(made_once, tmp_path):
    made = made_once("learnt-crude", lambda folder: shake(folder, *[WEAK] * 7))
    return lambda name="data": shutil.copytree(made, tmp_path / name)


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def blot(path):
    """HDF5 itself does not notice this."""
    with h5py.File(path, "r+") as file:
        largest = max(file.values(), key=lambda one: one.size)
        largest[0] = 0


def statuses(folder):
    return [one["status"] for one in rows("events", folder)]


def assert_same(found, expected, *tables):
    with Store(found) as one, Store(expected) as other:
        for table in tables:
            assert len(next(iter(other.table(table).values())))
            np.testing.assert_equal(one.table(table), other.table(table))


@pytest.mark.parametrize(
    ("name", "damage"),
    [("*spectra*", truncate), ("*spectra*", Path.unlink), ("*acfs*", blot), ("*", truncate)],
)
def test_a_damaged_library_is_rebuilt_and_holds_up_no_alert(learnt, name, damage):
    hit, sound = learnt(), learnt("sound")
    for path in list(hit.glob(f"libraries/{name}")):
        damage(path)

    told, expected = shake(hit, STRONG), shake(sound, STRONG)

    assert {("nonlinear_soil", "raised"), ("strong_shaking", "raised")} <= set(expected)
    assert sorted(one for one in told if one[0] != "store_damaged") == sorted(expected)
    assert told.index(("strong_shaking", "raised")) < told.index(("store_damaged", "raised"))
    assert {one["outcome"] for one in rows("alerts", hit) if "store" in one["kind"]} == {"remade"}
    assert_same(hit, sound, "events", "softening", "dvv", "amplification")


def test_a_damaged_library_does_not_hold_up_the_early_alert_of_shaking(learnt):
    folder, record = learnt(), SITE.record(7, *STRONG, time_s=9000)
    truncate(*folder.glob("libraries/*spectra*"))
    with service(folder).database as database:
        events.open_event(database, record.onset_ns, record.block.epoch.epoch_id, 1)
        early_records.offer(database, record)

    assert shake(folder) == [("strong_shaking", "raised")]


def failing(*_):
    raise ZeroDivisionError("a fault")


def test_a_failed_step_loses_nothing_of_the_others_and_alerts_until_it_is_done(learnt, monkeypatch):
    hit, sound = learnt(), learnt("sound")
    with monkeypatch.context() as patch:
        patch.setattr(analysis_steps, "measure_site_amplification", failing)
        told = shake(hit, STRONG, SOFT_AFTERSHOCK, SOFT_AFTERSHOCK)
        assert shake(hit) == told and told.count(("analysis_failed", "raised")) == 1
    shake(sound, STRONG, SOFT_AFTERSHOCK, SOFT_AFTERSHOCK)
    assert statuses(hit)[7:] == ["failed"] * 3
    assert_same(hit, sound, "softening", "references", "dvv")

    assert shake(hit) == [*told, ("analysis_failed", "resolved")]
    assert_same(hit, sound, "events", "softening", "references", "dvv", "amplification")


def test_when_the_soil_cannot_be_measured_shaking_is_told_and_no_reference_is_spoilt(
    learnt, monkeypatch
):
    folder, tries = learnt(), []
    with monkeypatch.context() as patch:
        patch.setattr(analysis_steps, "measure_soil", lambda _: failing(tries.append(1)))
        for plans in ([STRONG], [], [], [], []):
            told = shake(folder, *plans)
    assert (told, len(tries)) == ([("strong_shaking", "raised"), ("analysis_failed", "raised")], 3)

    shake(folder, SOFT_AFTERSHOCK, SOFT_AFTERSHOCK)
    with Database(folder) as database:
        later = {event.event_id for event in events.list_events(database)[7:]}
        assert not later & libraries.reference_events(database)

    monkeypatch.setattr(steps, "release", lambda: "the next")
    assert ("nonlinear_soil", "raised") in shake(folder)
    assert set(statuses(folder)) == {"analysed"}


def test_a_step_that_kills_the_service_is_given_up(learnt, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    folder = learnt()
    monkeypatch.setattr(analysis_steps, "measure_dvv", die)
    for plans in [[STRONG]] + [[]] * 5:
        assert statuses(folder)[-1] != "failed"
        with suppress(KeyboardInterrupt):
            shake(folder, *plans)

    assert "dvv: the service died 5 times" in rows("events", folder)[-1]["notes"]


def test_a_recording_that_a_restart_interrupted_has_an_alert(learnt):
    with service(folder := learnt()).database as database:
        epoch_id = events.list_events(database)[0].epoch_id
        event = events.open_event(database, 2 * 10**18, epoch_id, 1)
        events.fail_event(database, event, "a restart interrupted its recording")

    assert shake(folder) == shake(folder) == [("analysis_failed", "raised")]


def test_an_export_names_the_damaged_event_and_gives_the_rest(learnt):
    folder = learnt()
    ids = [one["event_id"] for one in rows("events", folder)]
    truncate(sorted(folder.glob("events/*/softening.h5"))[2])

    done = streamdas("export", "softening", "--data", folder)

    assert [name in done.stdout for name in ids] == [name != ids[2] for name in ids]
    assert ids[2] in done.stderr


def zero_a_page(folder, table):
    with closing(sqlite3.connect(folder / FILE_NAME)) as connection:
        (page,) = connection.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = ?", [table]
        ).fetchone()
        (size,) = connection.execute("PRAGMA page_size").fetchone()
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with (folder / FILE_NAME).open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))


def test_a_damaged_table_is_made_anew_while_others_have_the_store_open(learnt):
    zero_a_page(folder := learnt(), "waterfall")
    health, other = service(folder, "health"), service(folder, "watch")
    with pytest.raises(StoreError, match="malformed"), health.mending():
        add_waterfall_row(health.database, "epoch", 0, np.ones(4))

    add_waterfall_row(other.database, "epoch", 0, np.ones(4))
    assert other.database.value("PRAGMA integrity_check") == "ok"
    assert [(one["kind"], one["outcome"]) for one in rows("alerts", folder)] == [
        ("store_damaged", "remade")
    ]
    assert len(rows("events", folder)) == 7


def test_damaged_results_are_left_alone_with_a_critical_alert(learnt):
    zero_a_page(folder := learnt(), "gaps")
    health = service(folder, "health")
    with pytest.raises(StoreError, match="malformed"), health.mending():
        health.database.rows("SELECT * FROM gaps")
    resolve_remade(health.database, AlertLog(health.database, notify=False))

    (alert,) = rows("alerts", folder)
    assert (alert["severity"], alert["resolved"]) == ("critical", None)
    assert "backup" in alert["message"]
