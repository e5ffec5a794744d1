import json
import shutil
import subprocess

import numpy as np
import psutil
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.signal import butter, sosfiltfilt

from streamdas.store import Store
from streamdas_simulators import Earthquake, Scenario
from validation import live
from validation.comparing import assert_same_results
from validation.disturbing import TARGETS, replay_with_kills, send_seconds, wait_for_data
from validation.influxd import Influxd
from validation.monitor import free_port, rows, streamdas, wait_until
from validation.namespaces import cut_the_link
from validation.needs import missing
from validation.receiver import receiving

pytestmark = pytest.mark.slow


@pytest.fixture
def influxd(tmp_path):
    with Influxd(tmp_path / "influxd") as server:
        yield server


def test_kills_and_an_influx_outage_change_no_result_and_no_point(
    demo_files, demo_store, demo_scenario, influxd, tmp_path
):
    calm = shutil.copytree(demo_store, tmp_path / "calm")
    streamdas("replay", demo_files, "--data", calm, "--influx", f"{influxd.url}/calm")
    arguments = (demo_files, "--influx", f"{influxd.url}/disturbed")

    kills = replay_with_kills(
        arguments, tmp_path / "data", demo_scenario, len(TARGETS), 1, influxd.down_between(0.3, 0.6)
    )

    assert kills.total() == len(TARGETS)
    assert_same_results(tmp_path / "data", demo_store)
    assert influxd.everything("disturbed") == influxd.everything("calm")
    assert_points_match_the_tables(influxd, "calm", demo_store, demo_scenario)


def assert_points_match_the_tables(influxd, database, data, scenario):
    events = rows("events", data)
    for point, event in zip(influxd.query(database, "SELECT * FROM events"), events, strict=True):
        seconds = live.seconds_into(scenario, event["time"])
        assert point["time"] == scenario.start_ns + round(seconds * 1000) * 10**6
        assert (point["event_id"], point["status"]) == (event["event_id"], "analysed")
        assert point["peak_strain"] == pytest.approx(event["peak_strain"], rel=1e-6)
    with Store(data) as store:
        dvv = store.table("dvv", events[-1]["event_id"])
    points = influxd.query(
        database, f"SELECT * FROM dvv WHERE band = '08-16Hz' AND time = {point['time']}"
    )
    assert len(points) > 70
    for one in points:
        inside = (dvv["band_low_hz"] == 8) & (dvv["distance_m"] // 10 == int(one["bin"]) // 10)
        assert one["dvv_percent"] == pytest.approx(
            np.nanmedian(dvv["dvv_percent"][inside]), abs=1e-4
        )
    health = influxd.query(database, "SELECT ok FROM health")
    assert [one["time"] - scenario.start_ns for one in health] == [n * 10**10 for n in range(1, 49)]
    assert {one["ok"] for one in health} == {100}


def test_a_live_monitor_rides_out_what_happens_in_the_field(tmp_path):
    quake = Earthquake(time_s=30, peak_strain=1e-4)
    scenario = Scenario(channels=40, spacing_m=8, duration_s=200, earthquakes=[quake])
    data, port = tmp_path / "data", free_port()
    settings = f'[watch]\nstalled_s = 3\nbehind_s = 40\n[notify]\nwebhooks = ["http://127.0.0.1:{port}/in"]'
    with live.live_monitor(tmp_path, scenario, settings) as (emulator, monitor):
        send_seconds(emulator, scenario, 0, 10)
        wait_for_data(data, scenario, 10, "events")
        refused = streamdas("run", emulator.url, "--data", data, "--port", 0, check=False)
        assert "another monitor is already using the store" in refused.stderr

        wait_until(
            lambda: [one for one in live.alerts_of(data, "data_stalled") if not one["resolved"]]
        )
        live.pause_a_consumer(emulator, monitor, data, scenario, 10, pause_s=2)
        assert live.alerts_of(data, "data_stalled")[0]["resolved"]
        live.kill_the_adapter(emulator, monitor, data, scenario, 70)
        send_seconds(emulator, scenario, 80, 200)
        wait_until(
            lambda: [one for one in live.alerts_of(data, "strong_shaking") if one["resolved"]]
        )

        with receiving(port) as receiver:  # it was down all this time
            wait_until(lambda: sum("strong_shaking" in one.body for one in receiver.requests) == 2)
        told = [json.loads(one.body) for one in receiver.requests if "strong_shaking" in one.body]
        (alert,) = live.alerts_of(data, "strong_shaking")
        assert [one["id"] for one in told] == [
            f"{alert['alert_id']}/{s}" for s in ("raised", "resolved")
        ]
        assert told[0]["peak_strain"] == pytest.approx(peak_strain_of(scenario), rel=0.1)

        children = list(monitor.services().values())
        children[-1].suspend()
        monitor.process.kill()
        wait_until(lambda: all(map(is_gone, children)))


def peak_strain_of(scenario):
    """In the band of 2 to 30 Hz, by SciPy: the largest median of a place, three channels."""
    strain = cumulative_trapezoid(scenario.record(20, 70), dx=1 / scenario.rate_hz, axis=0)
    band = butter(4, (2, 30), "bandpass", fs=scenario.rate_hz, output="sos")
    peaks = np.abs(sosfiltfilt(band, strain, axis=0)).max(axis=0)
    return np.median(peaks[:39].reshape(-1, 3), axis=1).max()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_service_on_another_host_survives_a_cut_and_strangers_are_refused(tmp_path):
    cut_the_link(tmp_path, cut_s=1)


@pytest.fixture
def small_disk(tmp_path):
    (folder := tmp_path / "data").mkdir()
    mounting = ["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", folder]
    if subprocess.run(mounting, capture_output=True).returncode:
        missing("the right to mount a small disk")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk_raises_an_alert_and_corrupts_nothing(tmp_path, small_disk):
    quakes = [Earthquake(time_s=time_s, snr=50) for time_s in (15, 100)]
    scenario, data = Scenario(channels=30, duration_s=140, earthquakes=quakes), small_disk
    settings = "[watch]\ndisk_low_gb = 0\n[retention]\nmin_free_gb = 0"
    with live.live_monitor(tmp_path, scenario, settings) as (emulator, monitor):
        send_seconds(emulator, scenario, 0, 60)
        wait_until(lambda: [one for one in rows("events", data) if one["status"] == "analysed"])
        with pytest.raises(OSError, match="No space"), (data / "filler").open("wb", 0) as filler:
            while True:
                filler.write(bytes(2**16))
        send_seconds(emulator, scenario, 60, 70)
        wait_until(lambda: live.alerts_of(data, "disk_low"))
        wait_until(lambda: "is full: waiting for room" in monitor.output)

        (data / "filler").unlink()
        wait_until(lambda: live.alerts_of(data, "disk_low")[0]["resolved"])
        emulator.wait_for_subscriber(120)
        send_seconds(emulator, scenario, 70, 140)
        wait_for_data(data, scenario, 140)
        assert monitor.stop() == 0
        assert "the adapter service ended" not in monitor.output

    assert [one["status"] for one in rows("events", data)] == ["analysed"] * 2
    assert rows("gaps", data) == []
    with Store(data) as store:
        assert store._database.value("PRAGMA integrity_check") == "ok"
        assert len(store.table("dvv")["channel"]) == 2 * 18 * 30
