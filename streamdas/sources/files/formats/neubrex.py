"""Neubrex's acoustic files."""

from collections.abc import Iterator

import h5py

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Record,
    end_notes,
    evenly,
    positive,
)


def matches(file: h5py.File) -> bool:
    return "Acoustic" in file and "NEUBRESCOPE.DAS.Model" in file["Acoustic"].attrs


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    data, attrs = file["Acoustic"], file["Acoustic"].attrs
    read = hdf5.rows(data)
    if any(
        (hdf5.number(attrs, f"{axis}DecimationFilter") or 0) > 1 for axis in ("Time", "Distance")
    ):
        raise SourceError("it is decimated, and what its stated steps then mean is not known")
    starts_ns = (dates.text_ns(hdf5.text(attrs, f"{by}TimeStamp(UTC)")) for by in ("GPS", "CPU"))
    if (start_ns := next(filter(None, starts_ns), None)) is None:
        raise SourceError("it has neither a GPS nor a CPU time stamp")
    metres = units.metres_per(hdf5.text(attrs, "StartStopPositionUnit"))
    spacing_m = hdf5.needed(attrs, "SpatialSamplingInterval") * metres
    distances_m = evenly(hdf5.needed(attrs, "StartPosition") * metres, spacing_m, data.shape[1])
    stop = hdf5.number(attrs, "StopPosition")
    gauge_m = settings.gauge_length_m or positive(hdf5.number(attrs, "GaugeLength"))
    label = units.label_in(hdf5.text(attrs, "DataType"))
    unit = hdf5.text(attrs, "DataPhysicalUnit")
    yield Record(
        Clock.regular(start_ns, len(data), hdf5.needed(attrs, "TimeSamplingInterval(seconds)")),
        distances_m,
        gauge_m,
        *units.meaning(label, unit, gauge_m, settings.quantity),
        read,
        end_notes(distances_m, stop and stop * metres),
    )
