"""The DAS format of the Geothermal Data Repository."""

from collections.abc import Iterator

import h5py

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.formats.prodml import length_m
from streamdas.sources.files.record import (
    Record,
    evenly,
)


def matches(file: h5py.File) -> bool:
    return "DasMetadata" in file and "DasRawData" in file


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    about = hdf5.member(file, "DasMetadata/Interrogator/Acquisition").attrs
    data = hdf5.member(file, "DasRawData/RawData")
    times_ns = dates.stamps_ns(hdf5.member(file, "DasRawData/DasTimeArray")[()], "ns")
    labelled = int(hdf5.words(data.attrs.get("DasDimensions"))[:1] == ["locus"])
    axis = hdf5.time_axis(data.shape, len(times_ns), labelled)
    if (spacing_m := length_m(about, "SpatialSamplingInterval")) is None:
        raise SourceError("it does not state its SpatialSamplingInterval")
    gauge_m = settings.gauge_length_m or length_m(about, "GaugeLength")
    unit = hdf5.text(about, "UnitOfMeasure")
    yield Record(
        Clock.stamped(times_ns),
        evenly(0.0, spacing_m, data.shape[1 - axis]),
        gauge_m,
        *units.meaning(units.label_in(unit), unit, gauge_m, settings.quantity),
        hdf5.rows(data, axis),
    )
