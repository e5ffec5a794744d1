"""A live monitor's start with no kernel compiled, while an earthquake comes, and a later start.

    python -m benchmarks.first_start [SECONDS]

The stream runs in real time from the moment of the command, for so many seconds. CPU is that of
all processes until detection has data. The later start is the baseline: `streamdas compile` makes
the first one like it.
"""

import os
import sys
import time
from contextlib import suppress

import psutil

from benchmarks.measuring import Sheet, scratch
from streamdas_simulators import Earthquake, Scenario
from validation.disturbing import reached_ns, wait_for_data
from validation.live import live_monitor, seconds_into
from validation.monitor import rows

ONSET_S = 8


def cpu_s_by_service(monitor):
    processes = {"supervisor": psutil.Process(monitor.process.pid), **monitor.services()}
    return {name: sum(one.cpu_times()[:2]) for name, one in processes.items()}


def start(folder, kernels, seconds):
    """Gives the seconds until detection had data, and whether nothing was lost meanwhile."""
    folder.mkdir()
    quake = Earthquake(time_s=ONSET_S, snr=50)
    scenario = Scenario(channels=100, rate_hz=500, duration_s=seconds, earthquakes=[quake])
    record, data, detecting_s = scenario.record(), folder / "data", float("inf")
    began_s, environment = time.monotonic(), os.environ | {"NUMBA_CACHE_DIR": str(kernels)}
    with live_monitor(folder, scenario, env=environment) as (emulator, monitor):
        heard_s = time.monotonic()
        for tenth, samples in enumerate(record.reshape(10 * seconds, -1, scenario.channels)):
            time.sleep(max(heard_s + (tenth + 1) / 10 - time.monotonic(), 0))
            emulator.send(samples, scenario.start_ns + tenth * 10**8)
            if detecting_s == float("inf") and reached_ns(data, "events") > scenario.start_ns:
                detecting_s = time.monotonic() - began_s
                with suppress(psutil.Error):
                    shares = (f"{name} {s:.1f}" for name, s in cpu_s_by_service(monitor).items())
                    print(f"  listening after {heard_s - began_s:.1f} s; CPU: {', '.join(shares)}")
        wait_for_data(data, scenario, seconds - 1, "events")
        onsets_s = [seconds_into(scenario, event["time"]) for event in rows("events", data)]
        is_whole = rows("gaps", data) == [] and len(onsets_s) == 1
        return detecting_s, is_whole and abs(onsets_s[0] - ONSET_S) < 1


def main(sheet, folder, seconds=30):
    for name, most_s in (("The first start", 10), ("A later start", 5)):
        detecting_s, is_whole = start(folder / name, folder / "kernels", seconds)
        sheet.at_most(f"{name}, until data is in detection, s", detecting_s, most_s)
        sheet.at_least(f"{name}, earthquakes caught with no gap", is_whole, 1)


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder:
        main(sheet, folder, *map(int, sys.argv[1:]))
