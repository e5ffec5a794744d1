"""Uptech Sensing."""

from collections.abc import Iterator

import h5py

from streamdas.config.source import SourceSettings
from streamdas.sources.files import dates, hdf5
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Record,
    evenly,
    positive,
)


def matches(file: h5py.File) -> bool:
    data = file.get("Acquisition/StrainRate") if "Acquisition" in file else None
    return data is not None and "sampling_interval" in data.attrs


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    data = file["Acquisition/StrainRate"]
    times_ns = dates.stamps_ns(hdf5.member(file, "Acquisition/Time")[()])
    axis = hdf5.time_axis(data.shape, len(times_ns))
    rate_hz = positive(hdf5.number(data.attrs, "acquisition_frequency"))
    yield Record(
        Clock.stamped(times_ns, rate_hz and 1 / rate_hz),
        evenly(0.0, hdf5.needed(data.attrs, "sampling_interval"), data.shape[1 - axis]),
        positive(hdf5.number(data.attrs, "gauge_length")),
        "strain_rate",
        1.0,
        hdf5.rows(data, axis),
    )
