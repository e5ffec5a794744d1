"""`reprocess` with one worker and with two, against a replay of the same archive.

    python -m benchmarks.reprocess [HOURS]

The archive is three hours, or those given, of 400 channels at 500 Hz (2.9 GB an hour). It repeats
20 minutes with ambient noise and one earthquake, as simulating is slower than reprocessing.
"""

import os
import shutil
import sys
import time

import h5py

from benchmarks.measuring import CABLES, Sheet, scratch
from streamdas_simulators import Earthquake, Scenario, write_files
from validation.comparing import assert_same_results
from validation.monitor import rows, streamdas

SIMULATED_S = 1200


def write_archive(folder, repeats):
    quake = Earthquake(time_s=SIMULATED_S / 2 - 5, snr=30)  # the middle one lies across the split
    cable = CABLES["Imperial Valley"] | {"channels": 400}
    write_files(Scenario(**cable, duration_s=SIMULATED_S, earthquakes=[quake]), folder / "0")
    for repeat in range(1, repeats):
        for path in shutil.copytree(folder / "0", folder / str(repeat)).glob("*.h5"):
            with h5py.File(path, "r+") as file:
                for group in file["waveforms"].values():
                    group["_coord_time"][:] += repeat * SIMULATED_S * 10**9
    os.sync()  # or the first run would pay for it


def timed(name, *arguments):
    """Without sampling its memory, which would take from the second worker's core."""
    before = os.times()
    began_s = time.monotonic()
    streamdas(*arguments)
    wall_s, cpu_s = time.monotonic() - began_s, sum(os.times()[2:4]) - sum(before[2:4])
    print(f"{name}: {wall_s:.1f} s, {cpu_s:.1f} s of CPU", flush=True)
    return wall_s


def main(sheet, folder, hours):
    repeats = hours * 3600 // SIMULATED_S
    write_archive(archive := folder / "archive", repeats)
    timed("Replay", "replay", archive, "--data", folder / "replay")  # it also compiles
    wall_s = {}
    for workers, name in enumerate(("One worker", "Two workers"), 1):
        data = folder / str(workers)
        wall_s[workers] = timed(name, "reprocess", archive, "--data", data, "--workers", workers)
        assert_same_results(data, folder / "replay")
    print("Every table and stack is the same as the replay's")
    sheet.at_least("Earthquakes", len(rows("events", data)), repeats)
    sheet.at_least("Subarrays with a Vs30", sum(not s["reason"] for s in rows("site", data)), 12)
    sheet.at_least("Two workers over one", wall_s[1] / wall_s[2], 1.6)


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder:
        main(sheet, folder, int(sys.argv[1]) if sys.argv[1:] else 3)
