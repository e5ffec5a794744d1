"""Silixa iDAS: its own HDF5, and what that shares with its TDMS."""

import re
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Read,
    Record,
    end_notes,
    evenly,
    positive,
)


def matches(file: h5py.File) -> bool:
    return "Acoustic" in file and "SamplingFrequency[Hz]" in file["Acoustic"].attrs


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    data = file["Acoustic"]
    read, attrs = hdf5.rows(data), dict(data.attrs)
    for name in ("GPSTimeStamp", "CPUTimeStamp"):
        iso = re.sub(r"^(\d\d)/(\d\d)/(\d{4})", r"\3-\2-\1", hdf5.text(attrs, name))
        attrs[name] = dates.text_ns(iso)
    clock = Clock.regular(start_ns(attrs), len(data), step_s(attrs))
    yield record(attrs, clock, data.shape[1], data.dtype, read, settings)


def step_s(properties: dict[str, Any]) -> float:
    if (rate_hz := positive(hdf5.number(properties, "SamplingFrequency[Hz]"))) is None:
        raise SourceError("it does not state its SamplingFrequency[Hz], as an iDAS file does")
    return 1 / rate_hz


def start_ns(properties: dict[str, Any]) -> int:
    """By GPS. With no lock that stamp is empty or 1904, and the computer's is used."""
    stamps_ns = [properties.get(name) for name in ("GPSTimeStamp", "CPUTimeStamp")]
    stamps_ns.append(dates.text_ns(hdf5.text(properties, "ISO8601 Timestamp")))
    written_ns = [stamp_ns for stamp_ns in stamps_ns if isinstance(stamp_ns, int)]
    if not written_ns:
        raise SourceError("it has neither a GPSTimeStamp nor a CPUTimeStamp")
    return next((ns for ns in written_ns if ns > dates.DATED_NS), written_ns[0])


def record(
    properties: dict[str, Any],
    clock: Clock,
    channels: int,
    dtype: np.dtype[Any],
    read: Read,
    settings: SourceSettings,
) -> Record:
    multiplier = hdf5.number(properties, "Fibre Length Multiplier") or 1.0
    spacing_m = hdf5.needed(properties, "SpatialResolution[m]") * multiplier
    # The first is from the user's zero. StartPosition counts from inside the box.
    start_m = hdf5.number(properties, "Start Distance (m)", "StartPosition[m]") or 0.0
    distances_m = evenly(start_m, spacing_m, channels)
    gauge_m = settings.gauge_length_m or positive(hdf5.number(properties, "GaugeLength"))
    scale = units.silixa_scale(float(clock.rate_hz), gauge_m) if dtype.kind == "i" else None
    notes = end_notes(distances_m, hdf5.number(properties, "Stop Distance (m)"))
    if start_ns(properties) != properties.get("GPSTimeStamp"):
        notes += ("there is no GPS time: the computer's clock is used",)
    return Record(clock, distances_m, gauge_m, "strain_rate", scale, read, notes)
