"""The whole monitor on cables of real sizes, with default settings, beside DASCore.

    python -m benchmarks.throughput

It needs 12 GB of scratch disk. A steady cost is the difference between a long and a short replay,
which leaves out the start, less the site service, which in a replay works only once, at the end.
Wall time leaves out nothing.

Reading costs more CPU from the disk than from the page cache, and what stays cached varies from run
to run. So each cable is run twice, with the files put in either place, as they are for DASCore.
"""

import os
import shutil
from pathlib import Path

import dascore

from benchmarks.measuring import (
    CABLES,
    Sheet,
    copy_bytes_per_s,
    cpu_s_of,
    instrument_noise,
    scratch,
    usage_of,
)
from streamdas_simulators import write_files

FILE_S = 15
SHORT_FILES = 13  # enough to have filled every buffer once


def on_disk(files):
    for path in files:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def in_cache(files):
    for path in files:
        with path.open("rb") as file, Path(os.devnull).open("wb") as nowhere:
            shutil.copyfileobj(file, nowhere)


PLACES = {"page cache": in_cache, "disk": on_disk}


def written(scenario, folder):
    files = write_files(scenario, folder / "files", file_s=FILE_S)
    os.sync()  # or the replays would compete with the writing
    return files


def replay(files, folder, place=on_disk):
    place(files)
    usage = usage_of("replay", *files, "--data", folder / "data")
    shutil.rmtree(folder / "data")
    return usage


def measure(name, files, folder, place=on_disk):
    """The long replay's usage, and the steady CPU for each second of data."""
    short, long = replay(files[:SHORT_FILES], folder, place), replay(files, folder, place)
    span_s = (len(files) - SHORT_FILES) * FILE_S
    each_s = {
        service: (cpu_s - short.cpu_s_by_service.get(service, 0)) / span_s
        for service, cpu_s in long.cpu_s_by_service.items()
    }
    steady_s = (long.cpu_s - short.cpu_s) / span_s - each_s.pop("site")
    shares = ", ".join(f"{service} {1e3 * cost_s:.1f}" for service, cost_s in each_s.items())
    print(
        f"{name}: {len(files) * FILE_S} s in {long.wall_s:.1f} s, {long.cpu_s:.1f} s of CPU, "
        f"{long.peak_bytes / 1e9:.2f} GB; steady {1e3 * steady_s:.1f} ms/s ({shares})"
    )
    return long, steady_s


def usage_for(name, scenario):
    with scratch() as folder:
        return measure(name, written(scenario, folder), folder)[0]


def dascore_cpu_s(files, place):
    def work():
        for path in files:
            dascore.spool(path)[0].decimate(time=5)

    return cpu_s_of(work, repeats=2, prepare=lambda: place(files)) / (len(files) * FILE_S)


def main(sheet):
    with scratch() as folder:  # compiles the kernels
        replay(write_files(instrument_noise("Sanriku", 60, channels=50), folder), folder)

    name, usages = "Imperial Valley", {}
    raw_bytes, bandwidth = (
        4 * CABLES[name]["channels"] * CABLES[name]["rate_hz"],
        copy_bytes_per_s(),
    )
    print(
        f"Memory is copied at {bandwidth / 1e9:.1f} GB/s, so one copy of a second of {name} takes "
        f"{1e3 * raw_bytes / bandwidth:.1f} ms"
    )
    with scratch() as folder:
        files = written(instrument_noise(name, 795), folder)
        for where, place in PLACES.items():
            usages[place], steady_s = measure(f"{name}, from the {where}", files, folder, place)
            peer_s = dascore_cpu_s(files[:3], place)
            print(f"DASCore reads and decimates the same files in {1e3 * peer_s:.1f} ms/s")
            sheet.at_most(f"Steady CPU over DASCore's, from the {where}", steady_s / peer_s, 1 / 3)
            sheet.at_least(f"{name}, times real time", 795 / usages[place].wall_s, 15)
            sheet.at_most(f"{name}, GB", usages[place].peak_bytes / 1e9, 1.5)

    whole = usages[on_disk]  # as the smaller cables are run
    tenth = usage_for("A tenth of it", instrument_noise(name, 795, channels=691))
    sheet.at_most("Ten times the channels, CPU", whole.cpu_s / tenth.cpu_s, 10)
    sheet.at_most("Ten times the channels, memory", whole.peak_bytes / tenth.peak_bytes, 10)
    longer = usage_for("That, longer", instrument_noise(name, 7950, channels=691))
    sheet.at_most("Ten times the duration, memory", longer.peak_bytes / tenth.peak_bytes, 1.05)

    for name, duration_s in (("Granada", 315), ("Sanriku", 435)):
        with scratch() as folder:
            files = written(instrument_noise(name, duration_s), folder)
            for where, place in PLACES.items():
                usage, _ = measure(f"{name}, from the {where}", files, folder, place)
                sheet.at_least(f"{name}, times real time", duration_s / usage.wall_s, 15)
                sheet.at_most(f"{name}, GB", usage.peak_bytes / 1e9, 4)


if __name__ == "__main__":
    with Sheet() as sheet:
        main(sheet)
