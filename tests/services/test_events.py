"""What the event service keeps of an earthquake, through slow disks and restarts."""

import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from streamdas import Settings
from streamdas.dsp.ring import on_grid
from streamdas.errors import StoreError
from streamdas.store import quick_hdf5
from streamdas.store.earthquakes import early_records, events, growing_records
from streamdas.store.epochs import add_epoch
from streamdas_services.analysis import loop
from streamdas_services.events import LiveRecorder, Recorder
from streamdas_services.runtime.service import Job, Service
from validation.crude import Crude
from validation.hard_cases import growing
from validation.monitor import rows

CABLE = {"channels": 24, "spacing_m": 20}


@pytest.fixture
def service(tmp_path):
    service = Service("events", Job(folder=tmp_path, settings=Settings()), stopping=True)
    yield service
    service.database.close()


def start(service, block, make=Recorder):
    add_epoch(service.database, block.epoch, np.zeros((block.layout.channels, 2)))
    return make(service, block.epoch, None)


def part(block, start_s, end_s):
    return block.cut(*(block.first_index + round(100 * at_s) for at_s in (start_s, end_s)))


def records(service):
    database = service.database
    return [events.read_record(database, event) for event in events.list_events(database)]


def assert_is_from(record, block):
    expected = block.cut(record.block.first_index, record.block.end_index)
    np.testing.assert_array_equal(record.block.data, expected.data)


def one_quake():
    return Crude(0, 90, **CABLE).quake(40, 100, s_minus_p_s=3).block()


@pytest.mark.slow
def test_ten_minutes_of_shaking_are_kept_whole_in_little_memory(service, monkeypatch):
    block = growing(0, 600, 1e4, start_s=40, decay_s=5, channels=96).block()
    recorder = start(service, block)
    recorder.process(part(block, 0, 600))
    tracemalloc.start()
    recorder.process(part(block, 600, 710))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    monkeypatch.setattr(quick_hdf5, "_MAPPED_BYTES", 2**20)
    (record,) = records(service)
    assert_is_from(record, block)
    assert (record.onset_row, record.fit_for_reference) == (3000, True)
    assert record.block.end_ns - block.start_ns > 670e9
    assert peak_bytes < record.block.data.nbytes / 10
    assert not record.block.data.flags.owndata
    assert rows("events", service.database.folder)[0]["notes"] is None
    assert not list(service.database.folder.glob("recording/*"))


def test_a_record_that_is_cut_says_so(service):
    block = part(one_quake(), 0, 47)
    recorder = start(service, block)
    recorder.process(block)
    recorder.finish()
    (event,) = events.list_events(service.database)
    assert event.notes == {"record": "cut after 7 s of shaking, as the data stopped"}


def test_clipping_is_laid_to_the_earthquake_that_clipped(service):
    crude = Crude(0, 110, **CABLE).quake(20, 30, s_minus_p_s=2).quake(33.5, 500, s_minus_p_s=2)
    block = crude.quake(62, 100, s_minus_p_s=2).block()
    recorder = start(service, block)
    for second in on_grid(block, 100):
        recorder.process(replace(second, clipped=np.abs(second.data).max(axis=0) > 2e-6))
    foreshock, main, aftershock = records(service)
    assert [one.block.clipped.any() for one in (foreshock, main, aftershock)] == [0, 1, 0]
    assert np.abs(foreshock.block.data).max() < 2e-6


def test_detection_does_not_wait_for_the_disk_and_a_kill_meanwhile_loses_nothing(
    service, monkeypatch
):
    block, go_on = one_quake(), threading.Event()

    def never_done(*_):
        go_on.wait(60)
        raise StoreError("killed")

    with monkeypatch.context() as patch:
        patch.setattr(growing_records, "append", never_done)
        recorder = start(service, block, LiveRecorder)
        recorder.process(block)
        saved, from_ns = recorder.save(), recorder.needed_from_ns
        assert [one.status for one in events.list_events(service.database)] == ["open"]
        go_on.set()
        with pytest.raises(StoreError, match="killed"):
            recorder.finish()
        recorder.writer.wait()

    again = LiveRecorder(service, block.epoch, saved)
    again.refill(part(block, (from_ns - block.start_ns) / 1e9, 90))
    again.writer.wait()
    (record,) = records(service)
    assert_is_from(record, block)
    assert record.onset_row == 3000


def test_an_early_look_has_all_there_is_so_far(service):
    block = growing(0, 150, 1000, **CABLE).block()
    recorder, ends_s = start(service, block, LiveRecorder), []
    for at_s in range(0, 180, 5):
        recorder.process(part(block, at_s, at_s + 5))
        recorder.writer.wait()
        if found := early_records.take(service.database):
            assert_is_from(found[1], block)
            assert found[1].onset_row == 3000
            ends_s.append((found[1].block.end_ns - block.start_ns) / 1e9)
    assert len(ends_s) >= 4
    assert ends_s[-1] >= 150


def test_a_restart_that_finds_the_start_gone_from_the_spool_says_so(service):
    block = one_quake()
    recorder = start(service, block)
    recorder.process(part(block, 0, 48))
    again = Recorder(service, block.epoch, recorder.save())
    again.refill(part(block, 45, 48))
    again.process(part(block, 48, 90))
    (event,) = events.list_events(service.database)
    assert "first 5 s were gone" in event.notes["record"]
    assert not records(service)[0].fit_for_reference


@pytest.mark.slow
@pytest.mark.parametrize("saved", [None, {"history": np.zeros(1)}], ids=["none", "too old"])
def test_a_restart_with_no_usable_checkpoint_raises_analysis_failed(service, saved, monkeypatch):
    block = part(one_quake(), 0, 45)
    start(service, block).process(block)
    Recorder(service, block.epoch, saved)
    monkeypatch.setattr(loop, "reuse_freed_memory", lambda: None)
    loop.run(service)
    (event,), (alert,) = (rows(table, service.database.folder) for table in ("events", "alerts"))
    assert event["status"] == "failed"
    assert (alert["kind"], alert["event_id"]) == ("analysis_failed", event["event_id"])
    assert "a restart interrupted its recording" in alert["message"]
