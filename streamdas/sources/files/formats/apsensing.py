"""AP Sensing."""

import re
from collections.abc import Iterator

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Record,
    evenly,
    positive,
)

_DOUBT = (
    "AP Sensing's samples are taken as whole radians a second, which its maker has not confirmed; "
    "so scaled, a public file is 35 times noisier than other makers': check strains against a "
    "seismometer (setting source.scale)"
)


def matches(file: h5py.File) -> bool:
    return all(name in file for name in ("DAQ", "Metadata", "ProcessingServer"))


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    server, data = file["ProcessingServer"], hdf5.member(file, "DAS")
    kind = hdf5.text(server, "DataType")
    if kind and "DIFFERENTIAL_PHASE" not in kind and not settings.quantity:
        raise SourceError(f"it holds {kind}, not differential phase: set source.quantity")
    samples = hdf5.number(file, "Metadata/TraceCount") or len(data)
    if samples not in data.shape:
        raise SourceError(f"it holds {len(data)} samples, but its TraceCount is {samples:g}")
    axis = hdf5.time_axis(data.shape, int(samples))
    nanostrain = positive(hdf5.number(server, "RadiansToNanoStrain"))
    scale = nanostrain and nanostrain * 1e-9
    yield Record(
        Clock.regular(_start_ns(file), int(samples), 1 / hdf5.needed(server, "DataRate")),
        _distances_m(file, data.shape[1 - axis]),
        positive(hdf5.number(server, "GaugeLength")),
        "strain_rate",
        scale if not kind or "DIFFERENTIAL_PHASE" in kind else None,
        hdf5.rows(data, axis),
        (_DOUBT,) if scale and not settings.scale else (),
    )


def _start_ns(file: h5py.File) -> int:
    stamp, zone = hdf5.text(file, "Metadata/Timestamp"), hdf5.text(file, "Metadata/Timezone")
    if not re.search(r"(Z|[-+]\d\d:?\d\d)$", stamp):
        if (offset := re.fullmatch(r"(?:UTC)?(?:([-+])(\d\d?):?(\d\d)?)?", zone)) is None:
            raise SourceError(f"its time is in the zone {zone}, whose offset it does not state")
        stamp += f"{offset[1] or '+'}{int(offset[2] or 0):02}:{offset[3] or '00'}"
    if (start_ns := dates.text_ns(stamp)) is None:
        raise SourceError(f"its Timestamp, {stamp!r}, is no date")
    return start_ns


def _distances_m(file: h5py.File, channels: int) -> NDArray[np.float64]:
    """Spread from the stated start to the stated end, unless the stated spacing contradicts it."""
    metres = units.metres_per(hdf5.text(hdf5.member(file, "DAQ/PositionStart").attrs, "Unit"))
    start_m, end_m = (hdf5.needed(file, f"DAQ/Position{end}") * metres for end in ("Start", "End"))
    spacing_m = (end_m - start_m) / channels
    stated_m = positive(hdf5.number(file, "ProcessingServer/SpatialSampling"))
    if stated_m and abs(spacing_m / stated_m - 1) > 0.005:
        spacing_m = stated_m
    return evenly(start_m, spacing_m, channels)
