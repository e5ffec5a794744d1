"""The HDF5 files of PhaseNet-DAS and the AI4EPS data sets."""

from collections.abc import Iterator

import h5py
import numpy as np

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import Clock, stated_rate
from streamdas.sources.files.record import (
    Record,
    axis_metres,
    evenly,
    positive,
)
from streamdas.times import NS_PER_S


def matches(file: h5py.File) -> bool:
    data = file.get("data")
    return isinstance(data, h5py.Dataset) and "dt_s" in data.attrs and "begin_time" in data.attrs


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    data, attrs = file["data"], file["data"].attrs
    step_s = hdf5.needed(attrs, "dt_s")
    start_ns, end_ns = (dates.text_ns(hdf5.text(attrs, f"{end}_time")) for end in ("begin", "end"))
    if start_ns is None:
        raise SourceError("its begin_time is no date")
    # Channels come first, but early files had time first: the stated length tells them apart.
    axes = [int(settings.axes.startswith("channel"))] if settings.axes else [1, 0]
    if end_ns is not None and not settings.axes:
        samples = float((end_ns - start_ns) * stated_rate(step_s) / NS_PER_S)
        axes = [axis for axis in axes if data.ndim == 2 and abs(data.shape[axis] - samples) < 1.5]
        if not axes:
            raise SourceError(
                f"from its begin_time to its end_time are {samples:.0f} samples, but it has the "
                f"shape {data.shape}: if only its end_time is wrong, set source.axes"
            )
    read, channels = hdf5.rows(data, axes[0]), data.shape[1 - axes[0]]
    if spacing_m := positive(hdf5.number(attrs, "dx_m")):
        distances_m = evenly(0.0, spacing_m, channels)
    else:
        distances_m = axis_metres("channel", np.arange(channels), "", settings)
    gauge_m = settings.gauge_length_m or positive(hdf5.number(attrs, "gauge_length"))
    yield Record(
        Clock.regular(start_ns, data.shape[axes[0]], step_s),
        distances_m,
        gauge_m,
        *units.meaning("", hdf5.text(attrs, "unit"), gauge_m, settings.quantity),
        read,
    )
