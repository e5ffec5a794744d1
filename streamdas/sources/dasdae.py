"""DASCore's own format, read with h5py because DASCore's reader unpickles its attributes."""

import pickletools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources import units
from streamdas.sources.record import Record, check_axes, positive


def is_dasdae(path: Path) -> bool:
    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r") as file:
        return _text(file.attrs.get("__format__")) == "DASDAE"


def spans_ns(path: Path) -> list[tuple[int, int]]:
    """The first and last time of each array in the file."""
    with h5py.File(path, "r") as file:
        return [(int(times[0]), int(times[-1])) for times in map(_times, _groups(file))]


def records(path: Path, settings: SourceSettings) -> Iterator[Record]:
    with h5py.File(path, "r") as file:
        for group in _groups(file):
            yield _record(group, settings)


def _groups(file: h5py.File) -> list[h5py.Group]:
    return sorted(file.get("waveforms", {}).values(), key=lambda group: int(_times(group)[0]))


def _times(group: h5py.Group) -> h5py.Dataset:
    check_axes(tuple(_text(group.attrs["_dims"]).split(",")))
    if not group["_coord_time"].attrs.get("is_datetime64"):
        raise SourceError("its times are relative; dates and times in UTC are needed")
    return group["_coord_time"]


def _record(group: h5py.Group, settings: SourceSettings) -> Record:
    data, distance = group["data"], group["_coord_distance"]
    time_first = _text(group.attrs["_dims"]).startswith("time")

    def read(first: int, end: int) -> NDArray[Any]:
        return data[first:end] if time_first else data[:, first:end].T

    def label(name: str) -> str:
        return _text(group.attrs.get(f"_attrs_{name}"))

    gauge_length_m = positive(group.attrs.get("_attrs_gauge_length"))
    if gauge_length_m is not None:
        gauge_length_m *= units.metres_per(label("gauge_length_units"))
    gauge_length_m = settings.gauge_length_m or gauge_length_m
    data_type = "" if settings.quantity else label("data_type")
    distance_unit = _text(distance.attrs.get("units")) or label("distance_units")
    distance_unit = distance_unit or _distance_unit(group.attrs.get("_attrs_coords"))
    return Record(
        _times(group)[:],
        distance[:].astype(np.float64) * units.metres_per(distance_unit),
        gauge_length_m,
        *units.meaning(data_type, label("data_units"), gauge_length_m),
        read,
    )


def _text(value: Any) -> str:
    """A string attribute. A pickled None, which stands for no value, is empty."""
    text = value.decode() if isinstance(value, bytes) else value
    return text if isinstance(text, str) and text != "N." else ""


def _distance_unit(pickled: Any) -> str:
    """Pick the unit out of the pickled summary of the axes, by reading its opcodes only."""
    if not isinstance(pickled, bytes):
        return ""
    memo: dict[int, str | None] = {}
    values: list[str | None] = [None]
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name == "PUT" and isinstance(argument, int):
            memo[argument] = values[-1]
        elif opcode.name == "GET" and isinstance(argument, int):
            values.append(memo.get(argument))
        else:
            values.append(argument if opcode.name == "UNICODE" else None)
    after = values[values.index("distance") :] if "distance" in values else []
    return (after[after.index("units") + 1] if "units" in after[:-1] else None) or ""
