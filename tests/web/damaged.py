"""The demo's story on a short cable with a dead stretch, whose last earthquake clips in places."""

from dataclasses import replace

import numpy as np

from streamdas_simulators import SCENARIOS, Instrument, write_files
from validation.monitor import streamdas

CHANNELS, DEAD, DEAD_M = 200, range(10, 45), 110
_CLIPPED_SHARE = 0.12


def story():
    plain = SCENARIOS["demo"](channels=CHANNELS)
    onset_s = plain.earthquakes[-1].time_s
    peaks = np.abs(plain.record(onset_s, onset_s + 20)).max(axis=0)
    limit = float(np.quantile(peaks, 1 - _CLIPPED_SHARE))
    return replace(plain, instrument=Instrument(dead_channels=DEAD, wrap_limit_per_s=limit))


def write_store(folder):
    folder.mkdir(exist_ok=True)
    write_files(story(), folder / "files", file_s=240)
    (config := folder / "site.toml").write_text("[site]\nenabled = false\n")
    streamdas("replay", folder / "files", "--data", folder / "data", "--config", config)
