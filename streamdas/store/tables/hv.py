"""Tables of H/V along the cable."""

from collections.abc import Iterator

import numpy as np

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.ground.hv import FLAGS, read_curves, read_peaks
from streamdas.store.tables.table import Part, Table
from streamdas.times import iso


def _curves(database: Database, _: list[Event]) -> Iterator[Part]:
    for channel in read_curves(database):
        curve = channel.curve
        yield {
            "distance_m": channel.distance_m,
            "frequency_hz": curve.frequency_hz.astype(np.float32),
            "ratio": curve.ratio.astype(np.float32),
            "std_factor": curve.std_factor.astype(np.float32),
            "windows": curve.windows,
            "velocity_m_s": channel.conversion.velocity_m_s.astype(np.float32),
            "velocity_measured": channel.conversion.measured,
            "calibrated": curve.calibrated,
        }


def _peaks(database: Database, _: list[Event]) -> Iterator[Part]:
    if not (peaks := read_peaks(database)):
        return
    part: Part = peaks | {name: iso(int(peaks[f"{name}_ns"])) for name in ("start", "end")}
    for name in FLAGS:
        part[name] = np.where(np.isnan(peaks[name]), np.array(None), peaks[name] == 1)
    for name in ("f0_hz", "f0_std_hz", "peak_hz", "peak_ratio"):
        part[name] = peaks[name].astype(np.float32)
    part["windows"] = np.nan_to_num(peaks["windows"]).astype(int)
    part["reason"] = np.array([reason or None for reason in peaks["reason"].tolist()], object)
    yield part


TABLES = (
    Table(
        "hv",
        "distance_m frequency_hz ratio std_factor windows velocity_m_s velocity_measured "
        "calibrated",
        _curves,
    ),
    Table(
        "hv_f0",
        f"distance_m f0_hz f0_std_hz peak_hz peak_ratio windows {' '.join(FLAGS)} "
        "calibrated start end reason",
        _peaks,
    ),
)
