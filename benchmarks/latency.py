"""One earthquake a minute on a live cable of Sanriku's size, and then a restart.

    python -m benchmarks.latency

The cable repeats 250 simulated channels, back and forth. The earthquakes that teach the references
are sent as fast as they are taken, and the last three in real time.
"""

import time
from dataclasses import replace

import numpy as np

from benchmarks.measuring import CABLES, Sheet, cpu_s_of, scratch
from streamdas.events.peaks import find_peaks
from streamdas.store import Store
from streamdas_simulators import Earthquake, Scenario, VelocityChange
from tests.support import published
from tests.support.disturbing import reached_ns, wait_for_data
from tests.support.live import live_monitor
from tests.support.monitor import rows, running, wait_until
from tests.support.receiver import receiving

WEAK, STRONG, SIMULATED = 6, 3, 250


def swarm():
    softer = [VelocityChange(start_m=300, end_m=900, dvv_percent=-10)]
    quakes = [Earthquake(time_s=20 + 60 * n, snr=50, azimuth_deg=50 * n) for n in range(WEAK)]
    quakes += [
        Earthquake(time_s=20 + 60 * n, peak_strain=1e-5, velocity_changes=softer)
        for n in range(WEAK, WEAK + STRONG)
    ]
    cable = CABLES["Sanriku"] | {"gauge_length_m": 10}
    return Scenario(**cable, duration_s=60 * len(quakes) + 20, earthquakes=quakes)


class Player:
    """Sends seconds of the record, and notes when things happened."""

    def __init__(self, scenario, emulator, receiver, data):
        self._scenario, self._emulator, self._receiver = scenario, emulator, receiver
        self._data, self._record = data, replace(scenario, channels=SIMULATED).record()
        turn = np.arange(scenario.channels) % (2 * SIMULATED)
        self._channels = np.minimum(turn, 2 * SIMULATED - 1 - turn)
        self.sent_s, self.seen_s, self.backlog = {}, {}, 0

    def send(self, second):
        rate_hz = self._scenario.rate_hz
        samples = self._record[second * rate_hz : (second + 1) * rate_hz].take(self._channels, 1)
        self._emulator.send(samples, self._scenario.start_ns + second * 10**9)
        self.sent_s[second] = time.monotonic()

    def look(self):
        """Gives the number of events that wait for analysis."""
        events = rows("events", self._data)
        for event in events:
            self.seen_s.setdefault((event["event_id"], event["status"]), time.monotonic())
            bodies = (request.body for request in self._receiver.requests)
            if any(f"{event['event_id']}-nonlinear_soil" in body for body in bodies):
                self.seen_s.setdefault((event["event_id"], "told"), time.monotonic())
        return sum(event["status"] == "recorded" for event in events)

    def hurry(self, seconds):
        for second in seconds:
            self.send(second)
            wait_for_data(self._data, self._scenario, max(second - 15, 0), "events", "noise")
        wait_until(lambda: not self.look(), timeout_s=600)

    def play(self, seconds):
        began_s = time.monotonic()
        for count, second in enumerate(seconds, 1):
            while time.monotonic() < began_s + count:
                self.backlog = max(self.backlog, self.look())
                time.sleep(0.1)
            self.send(second)


def window_end_s(data, event_id, scenario):
    """10 s after the peak, which nearly all channels have had by then."""
    with Store(data) as store:
        record = store.record(event_id)
    row = np.quantile(find_peaks(record, (2, 30)).row, 0.95)
    return (record.block.start_ns - scenario.start_ns) / 1e9 + row / record.rate_hz + 10


def plain_scipy_s(scenario):
    """The published recipe for every channel, scaled from one."""
    trace = replace(scenario, channels=1).record(0, 60)[:, 0]

    def work():
        for low_hz in range(3, 21):
            acf = published.acf(trace, low_hz, scenario.rate_hz)
            for _ in range(100):
                published.dvv_percent(acf, acf, low_hz, scenario.rate_hz)

    return scenario.channels * cpu_s_of(work, repeats=1)


def restart_s(monitor, player, data, second):
    assert monitor.stop() == 0
    before_ns, began_s = reached_ns(data), time.monotonic()
    with running(*monitor.arguments):
        while reached_ns(data, "events") <= before_ns:
            player.play([second := second + 1])
        return time.monotonic() - began_s


def main(sheet, folder, receiver):
    scenario, data = swarm(), folder / "data"
    settings = f'[notify]\nwebhooks = ["{receiver.url}"]\n[watch]\nstalled_s = 600'
    with live_monitor(folder, scenario, settings) as (emulator, monitor):
        player, end = Player(scenario, emulator, receiver, data), 60 * (WEAK + STRONG)
        player.play(range(2))
        player.hurry(range(2, 60 * WEAK + 10))
        player.play(range(60 * WEAK + 10, end + 5))
        wait_until(lambda: not player.look())
        assert rows("gaps", data) == []
        again_s = restart_s(monitor, player, data, end + 4)

    ids, seen_s = [event["event_id"] for event in rows("events", data)], player.seen_s
    assert len(ids) == WEAK + STRONG
    analysis_s = max(seen_s[one, "analysed"] - seen_s[one, "recorded"] for one in ids[WEAK:])
    first = ids[WEAK]
    alert_s = seen_s[first, "told"] - player.sent_s[int(window_end_s(data, first, scenario))]
    sheet.at_most("An event's whole analysis, s", analysis_s, 15)
    sheet.at_most("From the window's end to the soil alert's arrival, s", alert_s, 5)
    sheet.at_most("Events that waited at once", player.backlog, 1)
    sheet.at_most("From a restart to new data in detection, s", again_s, 5)
    print(f"Plain SciPy takes {plain_scipy_s(scenario) / analysis_s:.0f} times as long")


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder, receiving() as receiver:
        main(sheet, folder, receiver)
