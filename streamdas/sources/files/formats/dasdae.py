"""DASCore's own format, read with h5py because DASCore's reader unpickles its attributes."""

import pickletools
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import check_size
from streamdas.sources.files import hdf5, units
from streamdas.sources.files.clock import Clock, seconds_to_ns
from streamdas.sources.files.record import Record, axis_metres, cable_axis, positive


def matches(file: h5py.File) -> bool:
    return _text(file.attrs.get("__format__")) == "DASDAE"


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    for group in file.get("waveforms", {}).values():
        if group["data"].size:
            yield _record(group, settings)


def _dims(group: h5py.Group) -> tuple[str, ...]:
    return tuple(_text(group.attrs["_dims"]).split(","))


def _times_ns(group: h5py.Group) -> NDArray[np.int64]:
    """Times that are relative count from 1970."""
    cable_axis(_dims(group))
    times = group["_coord_time"]
    if times.attrs.get("is_datetime64") or times.attrs.get("is_timedelta64"):
        return np.asarray(times[:], np.int64)
    return seconds_to_ns(times[:] * units.seconds_per(_axis_unit(group, "time")))


def _record(group: h5py.Group, settings: SourceSettings) -> Record:
    data, dims, times_ns = group["data"], _dims(group), _times_ns(group)
    axis = cable_axis(dims)
    places = group[f"_coord_{axis}"]
    check_size(len(places))
    if data.shape != tuple(len(times_ns if dim == "time" else places) for dim in dims):
        raise SourceError(f"its samples, of shape {data.shape}, do not match its axes")

    def label(name: str) -> str:
        return _text(group.attrs.get(f"_attrs_{name}"))

    gauge_length_m = positive(group.attrs.get("_attrs_gauge_length"))
    if gauge_length_m is not None:
        gauge_length_m *= units.metres_per(label("gauge_length_units"))
    gauge_length_m = settings.gauge_length_m or gauge_length_m
    return Record(
        Clock.stamped(times_ns),
        axis_metres(axis, places[:], _axis_unit(group, axis), settings),
        gauge_length_m,
        *units.meaning(label("data_type"), label("data_units"), gauge_length_m, settings.quantity),
        hdf5.rows(data, dims.index("time")),
        name=group.name,
    )


def _axis_unit(group: h5py.Group, axis: str) -> str:
    return (
        _text(group[f"_coord_{axis}"].attrs.get("units"))
        or _text(group.attrs.get(f"_attrs_{axis}_units"))
        or _summary_unit(group.attrs.get("_attrs_coords"), axis)
    )


def _text(value: Any) -> str:
    """A string attribute. A pickled None, which stands for no value, is empty."""
    text = value.decode() if isinstance(value, bytes) else value
    return text if isinstance(text, str) and text != "N." else ""


def _summary_unit(pickled: Any, axis: str) -> str:
    """Pick the unit out of the pickled summary of the axes, by reading its opcodes only."""
    if not isinstance(pickled, bytes):
        return ""
    memo: dict[int, str | None] = {}
    values: list[str | None] = [None, None]
    is_in_axis = False
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name == "PUT" and isinstance(argument, int):
            memo[argument] = values[-1]
        elif opcode.name == "GET" and isinstance(argument, int):
            values.append(memo.get(argument))
        else:
            values.append(argument if opcode.name == "UNICODE" else None)
        is_in_axis = is_in_axis or values[-1] == axis
        if is_in_axis and values[-2] == "units":
            return values[-1] or ""
    return ""
