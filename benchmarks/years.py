"""The commands and tables that people wait for, on a store of 10,000 earthquakes.

    python -m benchmarks.years [EVENTS]

Ten simulated earthquakes on 64 channels are analysed, and their results are repeated. Each figure
is CPU time. The baselines are the least that any reader must do: start Python with NumPy, or open
each event's file with h5py.
"""

import shutil
import sys

import h5py

from benchmarks.measuring import Sheet, command_cpu_s, cpu_s_of, scratch
from streamdas.store import Store, totals
from streamdas.store.database import Database
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.monitor import COMMAND, streamdas
from validation.years import lengthen

TABLES = ("soil", "soil_curves", "dvv_curves", "dvv_map")


def ten_events(folder):
    quakes = [
        Earthquake(time_s=40 + 70 * n, snr=30 * (1 + n % 4), azimuth_deg=25 * n) for n in range(10)
    ]
    scenario = Scenario(channels=64, spacing_m=8, duration_s=760, earthquakes=quakes)
    streamdas("replay", *write_files(scenario, folder / "files"), "--data", folder / "data")
    return folder / "data"


def cpu_s(*arguments, repeats=1):
    return command_cpu_s([*COMMAND, *arguments], repeats)


def table_cpu_s(data, name):
    """Once only, as a reader remembers what it had to add up itself."""
    with Store(data) as store:
        return cpu_s_of(lambda: store.table(name), repeats=1)


def opening_cpu_s(data):
    def work():
        for path in data.glob("events/*/softening.h5"):
            with h5py.File(path, locking=False) as file:
                file["dvv_percent"][()]

    return cpu_s_of(work, repeats=1)


def long_jobs_s(data, count):
    lengthen(data, count)
    shutil.rmtree(data / "totals")
    with Database(data, writable=True) as database:
        adding_s = cpu_s_of(lambda: totals.keep_totals(database), repeats=1)
    return {
        "Adding up every event": adding_s,
        "export softening": cpu_s("export", "softening", "--data", data),
        "report": cpu_s("report", "--data", data, "--output", data.with_name("report.html")),
    }


def main(sheet, folder, count=10_000):
    data = ten_events(folder)
    least_s = command_cpu_s([sys.executable, "-c", "import numpy"], 5)
    print(f"Python with NumPy starts in {least_s:.2f} s")
    sheet.at_most("--help, s", cpu_s("--help", repeats=5), 0.5)
    for words in ("status", "export events"):
        sheet.at_most(f"{words}, s", cpu_s(*words.split(), "--data", data, repeats=5), 0.5)

    tenth_s, whole_s = long_jobs_s(data, count // 10), long_jobs_s(data, count)
    print(f"With {count} events, h5py reads one array of each in {opening_cpu_s(data):.1f} s")
    print(f"Adding up every event, as after a reanalysis: {whole_s['Adding up every event']:.1f} s")
    sheet.at_most("export softening, s", whole_s["export softening"], 5)
    sheet.at_most("report, s", whole_s["report"], 10)
    for name, cost_s in whole_s.items():
        sheet.at_most(f"{name}, for ten times the events", cost_s / tenth_s[name], 10)
    for words in ("status", "export events"):
        print(f"{words}: {cpu_s(*words.split(), '--data', data, repeats=3):.2f} s")
    for name in TABLES:
        sheet.at_most(f"{name}, s", table_cpu_s(data, name), 0.5)
    lengthen(data, count + 1)
    for name in TABLES:
        sheet.at_most(f"{name}, before a new event is in the sums, s", table_cpu_s(data, name), 0.5)


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder:
        main(sheet, folder, *map(int, sys.argv[1:]))
