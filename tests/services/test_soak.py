import logging
import os
import signal

import psutil
import pytest

from streamdas.store.database import Database
from streamdas_services.runtime.service import NoticeHandler
from validation.soak import soak

pytestmark = pytest.mark.slow

BOUND_GB = 0.02
SETTINGS = f"[retention]\nmax_gb = {BOUND_GB}\n[noise]\nsubstack_s = 120\nspan_s = 240\n"
COLLECT_ON_SIGNAL = "import gc, signal; signal.signal(signal.SIGUSR1, lambda *_: gc.collect())"


def test_a_monitor_that_runs_on_does_not_grow(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(COLLECT_ON_SIGNAL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    samples = []
    for sample in soak(tmp_path, rounds=4, round_s=300, events_a_round=5, settings=SETTINGS):
        samples.append(sample)
        if len(samples) == 2:  # the full collection that an idle service has only after days
            for process_id in sample.processes:
                os.kill(process_id, signal.SIGUSR1)

    _, warm, _, last = samples
    assert last.memory_bytes < 1.05 * warm.memory_bytes
    assert last.open_files <= warm.open_files + 4  # some are open only for a moment
    assert max(one.disk_bytes for one in samples) <= BOUND_GB * 1e9
    assert len(list(tmp_path.glob("data/events/*/waveforms.h5"))) < 20
    assert len({one.processes for one in samples}) == 1


def test_notices_leave_no_more_files_open(tmp_path):
    def open_in_store():
        return sum(file.path.startswith(str(tmp_path)) for file in psutil.Process().open_files())

    with Database.for_cable(tmp_path, "cable") as database:
        handler = NoticeHandler(tmp_path, "watch")
        before = open_in_store()
        for number in range(20):
            fields = {"name": "streamdas", "msg": number, "levelname": "INFO"}
            handler.emit(logging.makeLogRecord(fields))

        assert open_in_store() == before
        assert database.value("SELECT count(*) FROM notices") == 20
