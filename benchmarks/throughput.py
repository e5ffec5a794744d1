"""The whole monitor on cables of real sizes, with default settings, beside DASCore.

    python -m benchmarks.throughput

It needs 12 GB of scratch disk. A steady cost is the difference between a long and a short replay,
which leaves out the start, less the site service, which in a replay works only once, at the end.
Wall time leaves out nothing.
"""

import os
import shutil

import dascore

from benchmarks.measuring import Sheet, cpu_s_of, instrument_noise, scratch, usage_of
from streamdas_simulators import write_files

FILE_S = 15
SHORT_FILES = 13  # enough to have filled every buffer once


def replay(files, folder):
    usage = usage_of("replay", *files, "--data", folder / "data")
    shutil.rmtree(folder / "data")
    return usage


def measure(name, scenario, folder):
    """The files, the long replay's usage, and the steady CPU for each second of data."""
    files = write_files(scenario, folder / "files", file_s=FILE_S)
    os.sync()  # or the replays would compete with the writing
    short, long = replay(files[:SHORT_FILES], folder), replay(files, folder)
    span_s = scenario.duration_s - SHORT_FILES * FILE_S
    each_s = {
        service: (cpu_s - short.cpu_s_by_service.get(service, 0)) / span_s
        for service, cpu_s in long.cpu_s_by_service.items()
    }
    steady_s = (long.cpu_s - short.cpu_s) / span_s - each_s.pop("site")
    shares = ", ".join(f"{service} {1e3 * cost_s:.1f}" for service, cost_s in each_s.items())
    print(
        f"{name}: {scenario.duration_s} s in {long.wall_s:.1f} s, {long.cpu_s:.1f} s of CPU, "
        f"{long.peak_bytes / 1e9:.2f} GB; steady {1e3 * steady_s:.1f} ms/s ({shares})"
    )
    return files, long, steady_s


def dascore_cpu_s(files):
    def work():
        for path in files:
            dascore.spool(path)[0].decimate(time=5)

    return cpu_s_of(work, repeats=2) / (len(files) * FILE_S)


def main(sheet):
    with scratch() as folder:  # compiles the kernels
        replay(write_files(instrument_noise("Sanriku", 60, channels=50), folder), folder)

    with scratch() as folder:
        name = "Imperial Valley"
        files, whole, steady_s = measure(name, instrument_noise(name, 795), folder)
        peer_s = dascore_cpu_s(files[:3])
    print(f"DASCore reads and decimates the same files in {1e3 * peer_s:.1f} ms/s")
    sheet.at_least(f"{name}, times real time", 795 / whole.wall_s, 10)
    sheet.at_most(f"{name}, steady CPU over DASCore's", steady_s / peer_s, 0.5)

    with scratch() as folder:
        _, tenth, _ = measure("A tenth of it", instrument_noise(name, 795, channels=691), folder)
    sheet.at_most("Ten times the channels, CPU", whole.cpu_s / tenth.cpu_s, 12)
    sheet.at_most("Ten times the channels, memory", whole.peak_bytes / tenth.peak_bytes, 12)
    with scratch() as folder:
        _, longer, _ = measure("That, longer", instrument_noise(name, 7950, channels=691), folder)
    sheet.at_most("Ten times the duration, memory", longer.peak_bytes / tenth.peak_bytes, 1.05)

    for name, duration_s in (("Granada", 315), ("Sanriku", 435)):
        with scratch() as folder:
            _, usage, _ = measure(name, instrument_noise(name, duration_s), folder)
        sheet.at_least(f"{name}, times real time", duration_s / usage.wall_s, 10)
        sheet.at_most(f"{name}, GB", usage.peak_bytes / 1e9, 4)


if __name__ == "__main__":
    with Sheet() as sheet:
        main(sheet)
