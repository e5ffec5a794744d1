"""Whether open dashboards make the monitor fall behind a live stream of 6,912 channels at 500 Hz.

    python -m benchmarks.dashboard [SECONDS [PAGES]]

The stream runs for so many seconds with no page open, and then as long with the pages open in
Chromium, on the same machine. Each half has an earthquake. Lag is by the wall clock: from the data
that is due to have been sent to the point that the slowest stream service has reached.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Sheet, instrument_noise, scratch
from streamdas.alerts.alert import Alert
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas_simulators import Earthquake
from validation.disturbing import reached_ns, wait_for_data
from validation.live import live_monitor
from validation.monitor import rows
from validation.pages import Dashboard, Tab, chromium

CABLE = instrument_noise("Imperial Valley", 30)
VIEWS = ("overview", "event", "overview", "site", "soil", "alerts")
SCREEN = {"width": 1920, "height": 1080}
SERVICES = ("events", "noise", "health")
WARM_UP_S, LAST_LOOKS = 40, 20


def simulate():
    """Ten seconds of noise and twenty of an earthquake, `[second, time, channel]`."""
    quake = Earthquake(time_s=12, snr=100, distance_m=20_000, azimuth_deg=80)
    record = replace(CABLE, earthquakes=[quake]).record()
    return record.reshape(30, -1, CABLE.channels)


def play(emulator, record, first_s, seconds, speed):
    """The same noise round and round, as simulating would take a core of its own."""
    emulator.wait_for_subscriber(120)
    began_s = time.monotonic()
    for second in range(seconds):
        if second < len(record) and first_s:
            data = record[second]
        else:
            data = record[second % 10] * (-1) ** (second // 10)
        time.sleep(max(began_s + (second + 1) / speed - time.monotonic(), 0))
        emulator.send(data, CABLE.start_ns + (first_s + second) * 10**9)


def lags_s(emulator, record, data, first_s, seconds, meanwhile):
    with ThreadPoolExecutor(1) as pool:
        began_s, lags = time.monotonic(), []
        playing = pool.submit(play, emulator, record, first_s, seconds, 1)
        while not playing.done():
            reached_s = (min(reached_ns(data, name) for name in SERVICES) - CABLE.start_ns) / 1e9
            lags.append(first_s + time.monotonic() - began_s - reached_s)
            meanwhile(len(lags))
        playing.result()
    print(f"  lag: median {np.median(lags):.1f} s, most {max(lags):.1f} s, last {lags[-1]:.1f} s")
    return np.array(lags)


def alert_delay_s(tab, data, number):
    message = f"Trial number {number}."
    with Database(data, writable=True) as database:
        alert = Alert(kind="test", time_ns=time.time_ns(), severity="critical", message=message)
        AlertLog(database, notify=False).raise_alert(alert, subject=str(number))
    raised_s = time.monotonic()
    script = "text => document.querySelector('#alarm').textContent.includes(text)"
    tab.page.wait_for_function(script, arg=message, polling=20)
    return time.monotonic() - raised_s


def main(sheet, seconds=180, pages=6):
    record, delays_s = simulate(), []
    with scratch() as folder, live_monitor(folder, CABLE) as (emulator, monitor):
        data, url = folder / "data", Dashboard(monitor).url
        play(emulator, record, 0, WARM_UP_S, 2)
        wait_for_data(data, CABLE, WARM_UP_S, *SERVICES)
        print("With no page open")
        alone = lags_s(emulator, record, data, WARM_UP_S, seconds, lambda _: time.sleep(0.5))
        with chromium() as browser:
            tabs = [Tab(browser, f"{url}#/{VIEWS[n % len(VIEWS)]}", SCREEN) for n in range(pages)]
            wait_for_data(data, CABLE, WARM_UP_S + seconds, *SERVICES)

            def meanwhile(count):
                tabs[0].page.wait_for_timeout(500)
                if count % 20 == 0:
                    delays_s.append(alert_delay_s(tabs[0], data, count))

            server = monitor.services()["dashboard"]
            before_s = sum(server.cpu_times()[:2])
            print(f"With {pages} pages open")
            watched = lags_s(emulator, record, data, WARM_UP_S + seconds, seconds, meanwhile)
            share = (sum(server.cpu_times()[:2]) - before_s) / seconds
            tabs[0].has_drawn("waterfall", "channels")
            errors = {error for tab in tabs for error in tab.errors}
        print(f"The server took {share:.1%} of a core, and {server.memory_info().rss / 1e6:.0f} MB")
        sheet.at_least("Earthquakes", len(rows("events", data)), 2)
        sheet.at_most("Gaps", len(rows("gaps", data)), 0)
    sheet.at_most("Median lag that the pages add, s", np.median(watched) - np.median(alone), 1)
    sheet.at_most("Lag at the end, s", np.median(watched[-LAST_LOOKS:]), 5)
    sheet.at_most("Slowest alert, from the store to a page, s", max(delays_s), 2)
    print(*errors, sep="\n", end="\n" * bool(errors))
    sheet.at_most("Errors in the consoles", len(errors), 0)


if __name__ == "__main__":
    with Sheet() as sheet:
        main(sheet, *map(int, sys.argv[1:]))
