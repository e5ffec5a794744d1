"""72 hours of 500 channels with 1,000 earthquakes through a live monitor, which must not grow.

    python -m benchmarks.soak [CHANNELS [HOURS [EARTHQUAKES]]]

The data comes in twenty rounds, as fast as the monitor can take it.
"""

import sys

import numpy as np

from benchmarks.measuring import Sheet, scratch
from validation.soak import soak

ROUNDS = 20
WARM_UP_ROUNDS = 6  # until the rolling stack and the reference libraries are full
BOUND_GB_A_CHANNEL = 0.15 / 24  # far less than the run would take without retention


def main(sheet, folder, channels=500, hours=72, earthquakes=1000):
    channels, each = int(channels), -(-int(earthquakes) // ROUNDS)
    samples, bound_gb = [], BOUND_GB_A_CHANNEL * channels
    round_s, settings = round(3600 * hours / ROUNDS), f"[retention]\nmax_gb = {bound_gb}\n"
    print(f"{channels} channels, {hours:g} hours, {each * ROUNDS} earthquakes")
    for sample in soak(
        folder,
        rounds=ROUNDS,
        round_s=round_s,
        events_a_round=each,
        settings=settings,
        channels=channels,
    ):
        samples.append(sample)
        shares = (
            f"{name} {size / 1e6:.1f}" for name, size in sample.memory_bytes_by_service.items()
        )
        print(
            f"{round_s * len(samples) / 3600:4.1f} h: {sample.memory_bytes / 1e6:.1f} MB of memory "
            f"({sample.pss_bytes / 1e6:.0f} MB with libraries), "
            f"{sample.open_files} open files, {sample.disk_bytes / 1e6:.0f} MB of disk\n"
            f"        {', '.join(shares)}",
            flush=True,
        )
    warm = samples[WARM_UP_ROUNDS - 1 :]
    for name, first in warm[0].memory_bytes_by_service.items():
        most = max(one.memory_bytes_by_service[name] for one in warm)
        what = f"{name}: growth from {first / 1e6:.1f} MB after the warm-up, per cent"
        sheet.at_most(what, 100 * (most / first - 1), 2)
    files = [one.open_files for one in warm]
    sheet.at_most("Open files, late less early", np.median(files[-5:]) - np.median(files[:5]), 0)
    sheet.at_most("Disk, GB", max(one.disk_bytes for one in samples) / 1e9, bound_gb)
    sheet.at_most("Restarts", len({one.processes for one in samples}) - 1, 0)


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder:
        main(sheet, folder, *map(float, sys.argv[1:]))
