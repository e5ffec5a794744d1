"""Whole monitors that start on a damaged store, lose their detector, and are killed."""

import json
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from streamdas.store.database import Database
from streamdas_simulators import Scenario, write_files
from tests.services.test_damage import truncate, zero_a_page
from validation import live
from validation.disturbing import send_seconds, wait_for_data
from validation.monitor import rows, streamdas, wait_until
from validation.receiver import receiving

pytestmark = pytest.mark.slow

NOISE = "[noise]\nwindow_s = 10\nsubstack_s = 20\n[noise_dvv]\nreference_s = 40\n"


def test_a_restart_on_damaged_files_with_other_settings_still_finds_a_cut(tmp_path):
    scenario, data = Scenario(channels=32, spacing_m=8, duration_s=240), tmp_path / "data"
    files = write_files(replace(scenario, duration_s=120), tmp_path / "files")
    (config := tmp_path / "replay.toml").write_text(NOISE)
    streamdas("replay", *files, "--data", data, "--config", config)
    (reference,) = data.glob("noise_dvv/*.h5")
    for path in (reference, max(data.glob("noise/*.h5"))):
        truncate(path)
    with Database(data, writable=True) as database:
        database.execute(
            "UPDATE checkpoints SET arrays = substr(arrays, 1, 99) WHERE service = 'events'"
        )
    zero_a_page(data, "waterfall")

    with live.live_monitor(tmp_path, scenario, NOISE + "[detection]\nsta_s = 0.6") as (
        feed,
        monitor,
    ):
        samples = scenario.record(120, 240)
        samples[2000:, 18:] = 1e-4 * np.random.default_rng(0).standard_normal((10_000, 14))
        feed.send(samples, scenario.start_ns + 120 * 10**9)
        wait_for_data(data, scenario, 240, "events", "health", "noise")
        wait_until(lambda: all(one["resolved"] for one in live.alerts_of(data, "store_damaged")))
        assert monitor.stop() == 0

    (cut,) = live.alerts_of(data, "cable_break")
    assert (cut["start_m"], cut["resolved"]) == (144, None)
    parts = {
        one["alert_id"].partition("damaged-")[2] for one in live.alerts_of(data, "store_damaged")
    }
    assert parts == {"noise", "noise-dvv", "checkpoints", "waterfall"}
    assert len(list(data.glob("damaged/*"))) == 2 and reference.exists()


def test_the_heartbeat_and_the_status_follow_whether_data_is_analysed(tmp_path):
    scenario, data = Scenario(channels=16, duration_s=60), tmp_path / "data"

    def status():
        done = streamdas("status", "--check", "--json", "--data", data, check=False)
        found = json.loads(done.stdout)
        assert done.returncode == (not found["ok"])
        return found["problems"]

    with receiving() as receiver:
        settings = f'[notify]\nheartbeat_url = "{receiver.url}/alive"\nheartbeat_s = 0.2\n'
        settings += "[watch]\nblind_s = 4\nstalled_s = 100\n"
        with live.live_monitor(tmp_path, scenario, settings) as (feed, monitor):
            assert "no data has come yet" in status() and not receiver.requests
            send_seconds(feed, scenario, 0, 20)
            wait_for_data(data, scenario, 20, "events")
            wait_until(lambda: receiver.requests)
            assert status() == []

            detector = live.suspend(monitor, data, "events")
            send_seconds(feed, scenario, 20, 30)
            wait_until(lambda: live.alerts_of(data, "not_detecting")[-1:] and status())
            calls = len(receiver.requests)
            time.sleep(1.5)
            assert len(receiver.requests) == calls
            detector.resume()
            wait_until(lambda: len(receiver.requests) > calls)

        wait_until(lambda: "the adapter service is silent" in status(), 20)  # killed

    later = replace(scenario, start_ns=scenario.start_ns + 3600 * 10**9)
    with live.live_monitor(tmp_path, later) as (feed, monitor):
        send_seconds(feed, later, 0, 10)
        wait_until(
            lambda: [one for one in live.alerts_of(data, "monitor_outage") if one["resolved"]]
        )
    assert {one["kind"] for one in rows("alerts", data)} == {"not_detecting", "monitor_outage"}


_COMPILES_SLOWLY = """
import sys, time, numba
from numba.extending import overload
from streamdas import Settings
from streamdas.store.database import Database
from streamdas_services.runtime import service, supervisor

def slow(): ...

@overload(slow)
def _():
    time.sleep(4)
    return lambda: 0

class Module:
    @staticmethod
    def run(own):
        numba.njit(lambda: slow())()

service.service_module = supervisor.service_module = lambda name, job: Module
service.NAMES, supervisor._START_S = ("adapter",), 0
job = service.Job(folder=sys.argv[1], settings=Settings(watch={"hung_s": 2}), replay=True)
def no_restart():
    assert running._children["adapter"]._failures == 0
running = supervisor.Supervisor(job, Database.for_cable(job.folder, job.settings.cable.name))
print(running.run(no_restart))
"""


def test_a_service_that_compiles_is_not_killed_as_hung(tmp_path):
    done = subprocess.run([sys.executable, "-c", _COMPILES_SLOWLY, tmp_path], capture_output=True)
    assert (done.stdout.decode(), done.stderr.decode()) == ("True\n", "")
