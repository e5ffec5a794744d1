"""Trials of a live monitor, which the tests run briefly and the benchmarks at length."""

import signal
import sqlite3
import time
from contextlib import closing, contextmanager
from datetime import datetime

import pytest

from streamdas import StreamdasError
from streamdas_simulators import AsnEmulator
from validation.disturbing import reached_ns, send_seconds, wait_for_data
from validation.monitor import rows, running, wait_until


def seconds_into(scenario, iso):
    return datetime.fromisoformat(iso).timestamp() - scenario.start_ns / 1e9


def alerts_of(data, kind):
    return [alert for alert in rows("alerts", data) if alert["kind"] == kind]


@contextmanager
def live_monitor(folder, scenario, settings="", **options):
    """An emulator, and a monitor of it whose store is `folder / "data"`."""
    (folder / "live.toml").write_text(settings)
    layout = {"distances_m": scenario.distances_m, "gauge_length_m": scenario.gauge_length_m}
    arguments = ("--data", folder / "data", "--config", folder / "live.toml", "--port", 0)
    with (
        AsnEmulator(rate_hz=scenario.rate_hz, **layout) as emulator,
        running("run", emulator.url, *arguments, **options) as monitor,
    ):
        emulator.wait_for_subscriber(120)
        yield emulator, monitor


def suspend(monitor, data, name):
    service = wait_until(lambda: monitor.services().get(name))
    while True:  # not in mid-write, where it would hold up the others' writes until it is restarted
        service.suspend()
        if _can_write(data):
            return service
        service.resume()


def pause_a_consumer(emulator, monitor, data, scenario, start_s, pause_s):
    """A minute of data passes a paused service, far more than the sockets hold for it."""
    service = suspend(monitor, data, "events")
    for second in range(start_s, start_s + 60):
        send_seconds(emulator, scenario, second, second + 1)
        time.sleep(pause_s / 60)
    wait_for_data(data, scenario, start_s + 60, "adapter", "health")
    assert reached_ns(data, "events") <= scenario.start_ns + start_s * 10**9
    wait_until(lambda: alerts_of(data, "falling_behind"))
    service.resume()
    wait_for_data(data, scenario, start_s + 60, "events")
    wait_until(lambda: alerts_of(data, "falling_behind")[-1]["resolved"])
    assert rows("gaps", data) == []


def _can_write(data):
    with closing(sqlite3.connect(data / "streamdas.sqlite", timeout=2)) as connection:
        try:
            connection.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            return False
    return True


def kill_the_adapter(emulator, monitor, data, scenario, start_s):
    """It dies with half a block in hand, and five seconds are sent before it is back."""
    send_seconds(emulator, scenario, start_s, start_s + 1.5)
    wait_for_data(data, scenario, start_s + 2)
    time.sleep(1)  # for the last messages to arrive
    adapter = monitor.services()["adapter"]
    monitor.process.send_signal(signal.SIGSTOP)
    adapter.kill()
    wait_until(lambda: not _is_subscribed(emulator))
    send_seconds(emulator, scenario, start_s + 1.5, start_s + 6.5)
    monitor.process.send_signal(signal.SIGCONT)
    emulator.wait_for_subscriber(120)
    send_seconds(emulator, scenario, start_s + 6.5, start_s + 10)
    wait_for_data(data, scenario, start_s + 10, "events")
    gap = rows("gaps", data)[-1]
    assert seconds_into(scenario, gap["start"]) == pytest.approx(start_s + 1.5, abs=1e-3)
    assert seconds_into(scenario, gap["end"]) == pytest.approx(start_s + 6.5, abs=1e-3)
    assert gap["reason"] == "the adapter was not running"


def _is_subscribed(emulator):
    try:
        emulator.wait_for_subscriber(0)
    except StreamdasError:
        return False
    return True
