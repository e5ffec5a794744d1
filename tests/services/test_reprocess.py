import shutil
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

from streamdas.store.database import Database
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.comparing import assert_same_results
from validation.disturbing import wait_for_data
from validation.live import seconds_into
from validation.monitor import free_port, rows, running, streamdas, wait_until

pytestmark = pytest.mark.slow

SETTINGS = "[noise]\nsubstack_s = 180\nspan_s = 540\n[source]\nsettle_s = 0\n"
SETTINGS += "[site]\nmin_stack_s = 120\nmembers = 8\n"
TIMES_S = (20, 80, 140, 200, 260, 356, 430, 690)  # two workers split the archive at 360 s


def workers_of(command):
    found = []
    for one in psutil.Process(command.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found += [one] * ("dask worker" in " ".join(one.cmdline()))
    return found


def is_merged(data):
    with Database(data) as database:
        return (database.get("published") or {}).get("ended")


def test_it_gives_what_a_replay_gives_though_workers_are_killed(tmp_path):
    quakes = [Earthquake(time_s=time_s, snr=40) for time_s in TIMES_S]
    scenario = Scenario(channels=24, spacing_m=8, rate_hz=200, duration_s=720, earthquakes=quakes)
    files = write_files(scenario, archive := tmp_path / "archive")
    files[9].write_bytes(b"cut short")
    (config := tmp_path / "streamdas.toml").write_text(SETTINGS)
    data, options = tmp_path / "data", ("--config", config, "--data")
    streamdas("replay", archive, *options, tmp_path / "replayed")

    with running("reprocess", archive, *options, data, "--workers", 2) as command:
        wait_until(lambda: len(list(data.glob("parts/*/*.sqlite"))) == 2)
        family = psutil.Process(command.process.pid).children(recursive=True)
        sockets = [socket for one in family for socket in one.net_connections()]
        workers_of(command)[0].kill()
        wait_until(lambda: is_merged(data))
        for worker in workers_of(command):  # which are now at work on the ground
            worker.kill()
        assert command.process.wait(240) == 0
        assert "11 files in 2 parts" in command.output

    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    found_s = [seconds_into(scenario, event["time"]) for event in rows("events", data)]
    assert found_s == pytest.approx(TIMES_S, abs=1)
    assert_same_results(data, tmp_path / "replayed")
    assert any(site["vs30_m_s"] > 0 for site in rows("site", data))
    assert not (data / "parts").exists()

    # A live monitor goes on from there, with the archive's references.
    later_ns = scenario.start_ns + 720 * 10**9
    later = replace(scenario, start_ns=later_ns, duration_s=70, earthquakes=quakes[:1], seed=1)
    for path in write_files(later, tmp_path / "later"):
        shutil.move(path, archive)
    with running("run", archive, *options, data, "--port", 0) as monitor:
        wait_for_data(data, later, 70, "events")
        assert monitor.stop() == 0
    *_, newest = rows("events", data)
    assert seconds_into(later, newest["time"]) == pytest.approx(20, abs=1)
    assert "dvv" not in (newest["notes"] or "")
    assert len(rows("gaps", data)) == 1


def test_a_scheduler_that_is_not_there_is_named(brady, tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"

    failed = streamdas("reprocess", brady, "--data", tmp_path, "--scheduler", address, check=False)

    assert failed.returncode == 1
    assert f"there is no Dask scheduler at {address}" in failed.stderr
