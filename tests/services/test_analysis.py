"""The analysis service's early look, its warm-up, and the libraries that it keeps in memory."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from streamdas import Block, Settings
from streamdas.store import Store
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.alerting.listing import list_alerts
from streamdas.store.database import Database
from streamdas.store.earthquakes import early_records, events, libraries
from streamdas.store.epochs import add_epoch, read_epoch
from streamdas_services.analysis import loop
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.events import LiveRecorder, Recorder
from streamdas_services.runtime.service import Job, Service
from validation.monitor import rows
from validation.soil.crude import Site

ONSET_S = 15


def analyse(service):
    """A start of the service, which does what waits and stops."""
    loop.run(service)
    payloads = service.database.rows("SELECT payload FROM notifications ORDER BY id")
    return [one for row in payloads if (one := json.loads(row[0]))["kind"] == "nonlinear_soil"]


@pytest.mark.slow
def test_a_record_that_stays_open_alerts_early_and_once_and_ends_the_same(
    demo_store, demo_scenario, tmp_path, monkeypatch
):
    monkeypatch.setattr(loop, "reuse_freed_memory", lambda: None)
    quake = replace(demo_scenario.earthquakes[-1], time_s=ONSET_S, p_to_s_ratio=0)
    scenario = replace(demo_scenario, duration_s=95, earthquakes=[quake], vehicles=[])
    samples, start_ns, told_s = scenario.record(), scenario.start_ns + 3600 * 10**9, None
    for name, make in (("live", LiveRecorder), ("replayed", Recorder)):
        folder = shutil.copytree(demo_store, tmp_path / name)
        service = Service("analysis", Job(folder=folder, settings=Settings()), stopping=True)
        database = service.database
        for standing in list_alerts(database, "active"):  # or the new softening would join it
            AlertLog(database, notify=False).resolve_by_person(standing["alert_id"], start_ns)
        database.execute("DELETE FROM notifications")
        epoch = read_epoch(database, events.list_events(database)[0].epoch_id)
        recorder, fields = make(service, epoch, None), vars(replace(epoch))
        for second, data in enumerate(np.split(samples, 95)):
            recorder.process(Block(data=data, start_ns=start_ns + second * 10**9, **fields))
            recorder.writer.wait()
            if (folder / "early.h5").exists() and analyse(service):
                told_s = told_s or second + 1  # later looks add nothing
                assert rows("events", folder)[-1]["status"] == "open"
        (told,) = analyse(service)
        assert ("early" in told["message"]) == (name == "live")
        assert told["dvv_percent"] == pytest.approx(-10, abs=2)
        database.close()

    peak_s = np.median(np.abs(samples).argmax(axis=0)) / scenario.rate_hz
    assert 10 <= told_s - peak_s <= 12, (told_s, peak_s)
    with Store(tmp_path / "live") as live, Store(tmp_path / "replayed") as replayed:
        for table in ("events", "alerts", "softening", "references"):
            np.testing.assert_equal(live.table(table), replayed.table(table))
    assert not list((tmp_path / "live").glob("early*"))


# In a process of its own, where nothing has been loaded yet.
_WHAT_LOADS_LATE = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from streamdas import Settings
from streamdas_services.analysis import loop
from streamdas_services.runtime.service import Job, Service

def loaded():
    kernels = [one for one in gc.get_objects() if type(one).__mro__.count(Dispatcher)]
    return {f"{one} {types}" for one in kernels for types in one.signatures} | set(sys.modules)

def warm_up(beat, real=loop.warm_up):
    real(beat)
    before.update(loaded())

before, loop.warm_up = set(), warm_up
loop.run(Service("analysis", Job(folder=sys.argv[1], settings=Settings()), stopping=True))
print(sorted(loaded() - before), sum("CPUDispatcher" in one for one in before) > 5)
"""


@pytest.mark.slow
def test_no_kernel_and_no_module_is_left_for_the_first_earthquake_to_load(tmp_path):
    site, sizes = Site(length_m=200), (1, 1, 1, 1, 1, 1, 300, 300)
    with Database.for_cable(tmp_path, Settings().cable.name) as database:
        for number, size in enumerate(sizes):
            record = site.record(number, size, -12 * (size > 1), time_s=100 * number)
            epoch = record.block.epoch
            add_epoch(database, epoch, np.zeros((epoch.layout.channels, 2)))
            events.open_event(database, record.onset_ns, epoch.epoch_id, 1)
            if number < len(sizes) - 1:
                events.close_event(database, record, 1)
            early_records.offer(database, record)

    done = subprocess.run([sys.executable, "-c", _WHAT_LOADS_LATE, tmp_path], capture_output=True)

    assert (done.stdout.decode(), done.stderr.decode()) == ("[] True\n", "")
    found = [(one["status"], one["notes"]) for one in rows("events", tmp_path)]
    assert found == [("analysed", None)] * 7 + [("open", None)]
    (soft,) = [one for one in rows("alerts", tmp_path) if one["kind"] == "nonlinear_soil"]
    assert "2 earthquakes" in soft["message"]


def test_a_library_is_loaded_again_only_when_another_has_changed_it(tmp_path):
    with Database.for_cable(tmp_path, "a") as database:
        cache, name = LibraryCache(database), "reference.test"
        held = cache.get(name, "epoch", lambda saved: {"count": np.array(1)})
        with libraries.replacing(database, "epoch", {name: held}):
            pass
        cache.stored()
        assert cache.get(name, "epoch", dict) is held

        libraries.reset(database)
        assert cache.get(name, "epoch", lambda saved: saved) is None
