"""PRODML, as Silixa, OptaSense, Sintela and others write it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import UNSTAMPED, Clock
from streamdas.sources.files.record import (
    Record,
    evenly,
    positive,
)
from streamdas.times import NS_PER_S


def matches(file: h5py.File) -> bool:
    top = file.get("Acquisition")
    return isinstance(top, h5py.Group) and "SpatialSamplingInterval" in top.attrs


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    top = file["Acquisition"]
    raws = [node for name, node in top.items() if name.lower().startswith("raw")]
    raws = [raw for raw in raws if isinstance(raw, h5py.Group) and "RawData" in raw]
    if not raws and "Processed" in top:
        raise SourceError("it holds only processed data, such as band energy, and no waveform")
    for raw in raws:
        if raw["RawData"].size:
            yield _record(top.attrs, raw, settings)


def length_m(attrs: Any, name: str) -> float | None:
    """A length, whose unit each version of the standard keeps under another name."""
    value = positive(hdf5.number(attrs, name))
    unit = hdf5.text(attrs, f"{name}.uom", f"{name}Unit", f"{name}Units")
    return value and value * units.metres_per("" if unit.lower() == "nan" else unit)


def _record(top: Any, raw: h5py.Group, settings: SourceSettings) -> Record:
    data = raw["RawData"]
    clock, axis = _clock(raw, int(hdf5.words(data.attrs.get("Dimensions"))[1:2] == ["time"]))
    read, channels = hdf5.rows(data, axis), data.shape[1 - axis]
    loci = hdf5.number(raw.attrs, "NumberOfLoci") or hdf5.number(top, "NumberOfLoci")
    if loci not in (None, channels):
        raise SourceError(f"it holds {channels} channels, but its NumberOfLoci is {loci:g}")
    first = hdf5.number(raw.attrs, "StartLocusIndex")
    if first is None or (first == 0 and hdf5.number(top, "NumberOfLoci") == channels):
        first = hdf5.number(top, "StartLocusIndex") or 0
    if (spacing_m := length_m(top, "SpatialSamplingInterval")) is None:
        raise SourceError("it does not state its SpatialSamplingInterval")
    gauge_m = settings.gauge_length_m or length_m(top, "GaugeLength")
    unit, label = hdf5.text(raw.attrs, "RawDataUnit"), hdf5.text(raw.attrs, "RawDescription")
    meaning: tuple[Quantity | None, float | None]
    if data.dtype.kind == "i" and unit.replace(" ", "") == "(nm/m)/s*Hz/m":
        meaning = "strain_rate", units.silixa_scale(float(clock.rate_hz), gauge_m)
    else:
        meaning = units.meaning(units.label_in(label), unit, gauge_m, settings.quantity)
    distances_m = evenly(first * spacing_m, spacing_m, channels)
    return Record(clock, distances_m, gauge_m, *meaning, read, name=raw.name)


def _clock(raw: h5py.Group, labelled_axis: int) -> tuple[Clock, int]:
    """By the time stamps. The times in text are labels, which recorders get wrong."""
    data, stamps = raw["RawData"], raw.get("RawDataTime")
    rate_hz = positive(hdf5.number(raw.attrs, "OutputDataRate"))
    labels = (hdf5.text(node.attrs, "PartStartTime") for node in (stamps, data) if node is not None)
    start_ns = next(filter(None, map(dates.text_ns, labels)), None)
    times_ns = np.zeros(0, np.int64)
    if stamps is not None:
        times_ns = dates.stamps_ns(stamps[()], hdf5.text(stamps.attrs, "Uom") or "us")
    if not hdf5.is_stamped(times_ns):
        if start_ns is None or rate_hz is None:
            raise SourceError("it has no RawDataTime, nor a PartStartTime and an OutputDataRate")
        return Clock.regular(start_ns, data.shape[labelled_axis], 1 / rate_hz), labelled_axis
    axis = hdf5.time_axis(data.shape, len(times_ns), labelled_axis)
    if start_ns is not None and times_ns.max() < dates.DATED_NS and times_ns[0] != UNSTAMPED:
        times_ns = np.where(times_ns == UNSTAMPED, UNSTAMPED, times_ns - times_ns[0] + start_ns)
    clock = Clock.stamped(times_ns, rate_hz and 1 / rate_hz)
    if start_ns is not None and abs(start_ns - clock.start_ns) > NS_PER_S:
        note = "PartStartTime disagrees with the time stamps, which are believed"
        clock = replace(clock, notes=(*clock.notes, note))
    return clock, axis
