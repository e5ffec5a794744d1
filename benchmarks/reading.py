"""The steady cost of reading each format into blocks of strain rate."""

import time

import numpy as np

from benchmarks.measuring import scratch
from streamdas.config import SourceSettings
from streamdas.sources import read_blocks
from validation import file_formats as formats

SETTINGS = SourceSettings(channel_spacing_m=2, working_rate_hz=20)  # by five, as from 500 Hz
WRITERS = (
    *(formats.dasdae, formats.prodml, formats.terra15, formats.optodas, formats.febus),
    *(formats.phasenet, formats.netcdf, formats.tdms, formats.sintela, formats.segy),
)


def cpu_s(path):
    """The least of five, so that neither imports nor compilation count."""
    costs_s = []
    for _ in range(5):
        began_s = time.process_time()
        rows = sum(len(block.data) for block in read_blocks(path, settings=SETTINGS))
        costs_s.append(time.process_time() - began_s)
    return min(costs_s), rows


def main():
    made = formats.Recording.made(np.arange(10_000), np.arange(2000))
    with scratch() as folder:
        for write in WRITERS:
            write(path := folder / write.__name__, made)
            cost_s, rows = cpu_s(path)
            assert rows == len(made.ticks) // 5
            print(f"{write.__name__:<10}{1e9 * cost_s / made.data.size:6.2f} ns of CPU a sample")
            path.unlink()


if __name__ == "__main__":
    main()
