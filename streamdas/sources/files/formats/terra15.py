"""Terra15 Treble."""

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


def matches(file: h5py.File) -> bool:
    return all(name in file.attrs for name in ("file_version", "data_product", "dx"))


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    attrs, product = file.attrs, hdf5.text(file.attrs, "data_product")
    group = hdf5.member(file, "data_product" if "data_product" in file else product)
    data, (times_ns, notes) = hdf5.member(group, "data"), _times_ns(group)
    axis = hdf5.time_axis(data.shape, len(times_ns))
    channels = data.shape[1 - axis]
    if (stated := hdf5.number(attrs, "nx")) not in (None, channels):
        raise SourceError(f"it holds {channels} channels, but its nx is {stated:g}")
    gauge_m = settings.gauge_length_m or positive(hdf5.number(attrs, "gauge_length"))
    unit = hdf5.text(attrs, "data_product_units")
    yield Record(
        Clock.stamped(times_ns),  # dt_computer is off by parts in ten thousand
        evenly(hdf5.needed(attrs, "sensing_range_start"), hdf5.needed(attrs, "dx"), channels),
        gauge_m,
        *units.meaning(units.label_in(product) or product, unit, gauge_m, settings.quantity),
        hdf5.rows(data, axis),
        notes,
    )


def _times_ns(group: h5py.Group) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """By GPS, unless the computer's clock dates more of the rows."""
    names = [name for name in ("gps_time", "posix_time") if name in group]
    clocks = {name: dates.stamps_ns(group[name][()]) for name in names}
    clocks = {name: times_ns for name, times_ns in clocks.items() if hdf5.is_stamped(times_ns)}
    if not clocks:
        raise SourceError("neither its gps_time nor its posix_time was written")
    best = max(clocks, key=lambda name: np.count_nonzero(clocks[name] > dates.DATED_NS))
    note = "there is no GPS time: the computer's clock is used"
    return clocks[best], () if best == "gps_time" else (note,)
