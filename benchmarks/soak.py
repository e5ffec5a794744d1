"""24 hours of data with 300 earthquakes through a live monitor, which must not grow.

python -m benchmarks.soak
"""

import numpy as np

from benchmarks.measuring import Sheet, scratch
from validation.soak import soak

BOUND_GB = 0.15  # a fifth of what the day would take without retention
WARM_UP_ROUNDS = 6  # until the rolling stack and the reference libraries are full


def main(sheet, folder):
    samples, settings = [], f"[retention]\nmax_gb = {BOUND_GB}\n"
    for sample in soak(folder, rounds=20, round_s=4320, events_a_round=15, settings=settings):
        samples.append(sample)
        shares = (
            f"{name} {size / 1e6:.1f}" for name, size in sample.memory_bytes_by_service.items()
        )
        print(
            f"{1.2 * len(samples):4.1f} h: {sample.memory_bytes / 1e6:.1f} MB of memory "
            f"({sample.pss_bytes / 1e6:.0f} MB with libraries), "
            f"{sample.open_files} open files, {sample.disk_bytes / 1e6:.0f} MB of disk\n"
            f"        {', '.join(shares)}",
            flush=True,
        )
    warm = samples[WARM_UP_ROUNDS - 1 :]
    growth = max(one.memory_bytes for one in warm) / warm[0].memory_bytes - 1
    files = [one.open_files for one in warm]
    sheet.at_most("Memory's growth after 7.2 h, per cent", 100 * growth, 5)
    sheet.at_most("Open files, late less early", np.median(files[-5:]) - np.median(files[:5]), 0)
    sheet.at_most("Disk, GB", max(one.disk_bytes for one in samples) / 1e9, BOUND_GB)
    sheet.at_most("Restarts", len({one.processes for one in samples}) - 1, 0)


if __name__ == "__main__":
    with Sheet() as sheet, scratch() as folder:
        main(sheet, folder)
