"""One earthquake a minute on a live cable of Sanriku's size, and then a restart.

    python -m benchmarks.latency

Both reference libraries hold 100 events before the first earthquake. They are filled through the
library code, with 20 simulated events that each go in five times, which costs what 100 would.
"""

import json
import time
from dataclasses import replace

import numpy as np

from benchmarks.long_cable import Player, lengthened, short
from benchmarks.measuring import CABLES, Sheet, cpu_s_of, scratch
from streamdas import Block, Layout, Settings
from streamdas.config import DvvSettings
from streamdas.dsp import decimate
from streamdas.events import Acfs, EventRecord, autocorrelate
from streamdas.events.dvv.library import AcfLibrary
from streamdas.events.peaks import find_peaks
from streamdas.soil.library import Library
from streamdas.soil.summary import summarise
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries
from streamdas_services.analysis.published import library_name
from streamdas_services.analysis.soil import SOIL_LIBRARY
from streamdas_simulators import Earthquake, Scenario, VelocityChange
from validation import published
from validation.disturbing import reached_ns
from validation.live import live_monitor
from validation.monitor import rows, running, wait_until
from validation.receiver import receiving

REFERENCES, DISTINCT, WORKING_HZ = 100, 20, 100
SOFTER = {"velocity_changes": [VelocityChange(start_m=300, end_m=900, dvv_percent=-10)]}
SWARM = {
    "weak, with the libraries to load": {"snr": 50},
    "weak": {"snr": 45, "azimuth_deg": 120},
    "strong": {"peak_strain": 1e-5, **SOFTER},
    "strong, of one phase": {"peak_strain": 1e-5, "p_to_s_ratio": 0, **SOFTER},
    "strong and farther": {"peak_strain": 1e-5, "distance_m": 60_000, **SOFTER},
}
END_S = 60 * len(SWARM) + 5


def swarm():
    quakes = [Earthquake(time_s=15 + 60.3 * n, **one) for n, one in enumerate(SWARM.values())]
    cable = CABLES["Sanriku"] | {"gauge_length_m": 10}
    return Scenario(**cable, duration_s=END_S + 30, earthquakes=quakes)


def weak_event(scenario, number):
    quake = Earthquake(time_s=10 + number / 100, snr=40 + 2 * number, azimuth_deg=50 * number)
    raw = short(scenario, duration_s=32, earthquakes=[quake]).record()
    data = decimate(raw, scenario.rate_hz // WORKING_HZ)

    def record(data):
        layout = Layout(scenario.distances_m[: data.shape[1]], scenario.gauge_length_m)
        block = Block(data=data, start_ns=0, rate_hz=WORKING_HZ, layout=layout, calibrated=True)
        return EventRecord(block=block, onset_ns=10**10)

    acfs = autocorrelate(record(data))
    parts = (lengthened(part, scenario) for part in (acfs.values, acfs.peak_strain, acfs.unknown))
    return summarise(record(lengthened(data, scenario))), Acfs(acfs.band_lows_hz, *parts)


def full_libraries(scenario):
    """The references' onsets, and the libraries by name."""
    settings, onsets_ns = Settings(dvv=DvvSettings(max_references=REFERENCES)), []
    spectra = Library(Layout(scenario.distances_m, scenario.gauge_length_m), settings)
    correlations = AcfLibrary(len(settings.dvv.band_lows_hz), scenario.channels, settings.dvv)
    for number in range(DISTINCT):
        summary, acfs = weak_event(scenario, number)
        for _ in range(REFERENCES // DISTINCT):
            onsets_ns.append(at := scenario.start_ns - (REFERENCES - len(onsets_ns)) * 3600 * 10**9)
            event_id = events.make_id(settings.cable.name, at)
            correlations.offer(at, acfs, spectra.offer(event_id, replace(summary, onset_ns=at)))
    assert len(spectra.event_ids) == REFERENCES
    assert np.mean(correlations.counts == REFERENCES) > 0.9
    name = library_name(acfs.band_lows_hz)
    return onsets_ns, {SOIL_LIBRARY: spectra.save(), name: correlations.save()}


def install(database, onsets_ns, states):
    epoch_id = wait_until(lambda: database.value("SELECT epoch_id FROM epochs"))
    with libraries.replacing(database, epoch_id, states):
        for onset_ns in onsets_ns:
            events.open_event(database, onset_ns, epoch_id, 0)
        database.execute("UPDATE events SET status = 'analysed'")
    states.clear()  # frees their memory


class Observer:
    """Notes when each earthquake reached each status, and when its soil alert arrived."""

    def __init__(self, database, receiver):
        self._database, self._receiver = database, receiver
        self.seen_s, self.backlog = {}, 0

    def look(self):
        """Gives the number of events that wait for analysis."""
        states = self._database.rows("SELECT event_id, status FROM events WHERE turn")
        told = [(one["event_id"], one["kind"]) for one in self.raised()]
        # A later earthquake joins the standing alert, and may be worth no notification.
        for kind, event_ids in self._database.rows("SELECT kind, event_ids FROM alerts"):
            told += [(event_id, kind) for event_id in event_ids.split()[1:]]
        for key in [*map(tuple, states), *told]:
            self.seen_s.setdefault(key, time.monotonic())
        waiting = sum(status == "recorded" for _, status in states)
        self.backlog = max(self.backlog, waiting)
        return waiting

    def raised(self):
        told = (json.loads(request.body) for request in self._receiver.requests)
        return [one for one in told if one["state"] == "raised" and one["event_id"]]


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


def restart_s(monitor, player, emulator, data):
    assert monitor.stop() == 0
    before_ns, began_s, times_s = reached_ns(data), time.monotonic(), []

    def look():
        if reached_ns(data, "events") > before_ns:
            times_s.append(time.monotonic() - began_s)

    with running(*monitor.arguments):
        for second in range(END_S, END_S + 30):
            player.play(emulator, [second], look)
            if times_s:
                return times_s[0]
    return np.inf


def main(sheet, folder, receiver):
    scenario, data = swarm(), folder / "data"
    settings = f'[notify]\nwebhooks = ["{receiver.url}"]\n[watch]\nstalled_s = 3600\n'
    settings += f"[dvv]\nmax_references = {REFERENCES}"
    player, references = Player(scenario), full_libraries(scenario)
    with live_monitor(folder, scenario, settings) as (emulator, monitor):
        player.play(emulator, range(5))
        with Database(data, writable=True) as database:
            install(database, *references)
            observer = Observer(database, receiver)
            player.play(emulator, range(5, END_S), observer.look)
            wait_until(lambda: not observer.look())
        assert rows("gaps", data) == []
        again_s = restart_s(monitor, player, emulator, data)

    ids, seen_s = [event["event_id"] for event in rows("events", data)], observer.seen_s
    analyses_s, alerts_s = [], []
    for name, one in zip(SWARM, ids[REFERENCES:], strict=True):
        end_s = player.sent_s[int(window_end_s(data, one, scenario))]
        analyses_s.append(seen_s[one, "analysed"] - seen_s[one, "recorded"])
        text = f"recorded {seen_s[one, 'recorded'] - end_s:.1f} s after its window"
        if "strong" in name:
            alerts_s.append(seen_s.get((one, "nonlinear_soil"), np.inf) - end_s)
            text += f", alert {alerts_s[-1]:.1f} s after it"
        print(f"{name}: {text}, analysed in {analyses_s[-1]:.1f} s")
    listed = sum(alert["event_id"] is not None for alert in rows("alerts", data))
    print(f"{len(observer.raised())} notifications raised {listed} alerts")
    sheet.at_most("An event's whole analysis, s", max(analyses_s), 6)
    sheet.at_most("From the window's end to the soil alert's arrival, s", max(alerts_s), 1.5)
    sheet.at_most("Events that waited at once", observer.backlog, 1)
    sheet.at_most("From a restart to new data in detection, s", again_s, 5)
    print(f"Plain SciPy takes {plain_scipy_s(scenario) / max(analyses_s):.0f} times as long")


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder, receiving() as receiver:
        main(sheet, folder, receiver)
