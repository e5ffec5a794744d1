"""The stream of the xdas package: each message is a NetCDF4 file that holds one array."""

import io
import re
from functools import partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece, check_size
from streamdas.sources.files import units
from streamdas.sources.files.hdf5_damage import check_heaps
from streamdas.sources.files.record import (
    Record,
    axis_metres,
    cable_axis,
    positive,
    rows_of,
    seconds_to_ns,
)
from streamdas.sources.live.connection import Subscription

_GREETING = b"xdas"
_TIME_UNIT = re.compile(r"(\w+) since (\d{4}-\d\d-\d\d)[ T]?([0-9:.]*)(?:Z|\+00:00| UTC)?")
_UNIT_NS = {
    "nanoseconds": 1,
    "microseconds": 10**3,
    "milliseconds": 10**6,
    "seconds": 10**9,
    "minutes": 60 * 10**9,
    "hours": 3600 * 10**9,
    "days": 86_400 * 10**9,
}


def connect(host: str, port: int, settings: SourceSettings) -> Subscription:
    return Subscription(host, port, partial(parse, settings=settings))


def parse(message: bytes, settings: SourceSettings) -> list[Piece]:
    """Any bytes give pieces, nothing (the greeting) or a `SourceError`."""
    if message == _GREETING:
        return []
    try:
        check_heaps(message)
        with h5py.File(io.BytesIO(message), "r") as file:
            return list(_record(_variables(file), settings).pieces(settings))
    except Exception as error:  # HDF5 fails on damaged bytes in every way
        raise SourceError(f"a bad xdas message: {' '.join(str(error).split())}") from error


def _variables(file: h5py.File) -> dict[str, h5py.Dataset]:
    """The arrays that the message itself holds. None may lead to a file on this machine."""
    linked = [name for name in file if not isinstance(file.get(name, getlink=True), h5py.HardLink)]
    nodes = {name: file[name] for name in file if name not in linked}
    variables = {name: node for name, node in nodes.items() if isinstance(node, h5py.Dataset)}
    for name, variable in variables.items():
        if variable.is_virtual or variable.external:
            raise SourceError(f"its {name} is stored elsewhere")
        check_size(1, variable.size * variable.dtype.itemsize)
    return variables


def _record(variables: dict[str, h5py.Dataset], settings: SourceSettings) -> Record:
    arrays = [variable for variable in variables.values() if variable.ndim == 2]
    if len(arrays) != 1:
        raise SourceError(f"it holds {len(arrays)} arrays of two axes, where one is due")
    (array,) = arrays
    dims = tuple(dim[0].name.lstrip("/") for dim in array.dims)
    axis, sizes = cable_axis(dims), dict(zip(dims, array.shape, strict=True))
    check_size(sizes[axis], 8 * sizes["time"])
    stamps = variables.get("time_values", variables["time"])
    step_ns = _step(variables, "time")
    times_ns = _axis(variables, "time", _times_ns(stamps), sizes["time"], step_ns)
    places = variables.get(f"{axis}_values", variables[axis])
    values = _axis(
        variables, axis, _values(places).astype(float), sizes[axis], _step(variables, axis)
    )
    gauge_length_m = settings.gauge_length_m or positive(_attribute(array, "gauge_length"))
    unit = _attribute(array, "units") or _attribute(array, "data_units")
    data_type = _attribute(array, "data_type")
    return Record(
        times_ns,
        axis_metres(axis, values, _attribute(places, "units"), settings),
        gauge_length_m,
        *units.meaning(data_type, unit, gauge_length_m, settings.quantity),
        rows_of(array[()] if dims[0] == "time" else array[()].T),
        step_ns / 1e9 if step_ns and (sizes["time"] == 1 or "time_lengths" in variables) else None,
    )


def _attribute(variable: h5py.Dataset, name: str) -> Any:
    value = np.ravel(variable.attrs.get(name, ""))[0].item()
    return value.decode() if isinstance(value, bytes) else value


def _values(variable: h5py.Dataset) -> NDArray[Any]:
    if _attribute(variable, "NAME").startswith("This is a netCDF dimension but not"):
        raise SourceError(f"its {variable.name.lstrip('/')} axis has no values")
    return np.asarray(variable[()])


def _times_ns(variable: h5py.Dataset) -> NDArray[np.int64]:
    values, unit = _values(variable), _TIME_UNIT.fullmatch(_attribute(variable, "units"))
    if unit is None or unit[1] not in _UNIT_NS:
        raise SourceError("its times are not dates and times in UTC")
    origin_ns = int(np.datetime64(f"{unit[2]}T{unit[3] or '00'}", "ns").astype(np.int64))
    if values.dtype.kind == "f":
        return origin_ns + seconds_to_ns(values * (_UNIT_NS[unit[1]] / 1e9))
    return origin_ns + values.astype(np.int64) * _UNIT_NS[unit[1]]


def _step(variables: dict[str, h5py.Dataset], axis: str) -> float | None:
    """The stated step of an axis, in nanoseconds if it is a duration."""
    about = variables.get(f"{axis}_sampling", variables.get(f"{axis}_interpolation"))
    if about is None or not (step := _attribute(about, "sampling_interval")):
        return None
    return float(step * _UNIT_NS.get(_attribute(about, "sampling_interval_units"), 1))


def _axis(
    variables: dict[str, h5py.Dataset], axis: str, ties: NDArray[Any], size: int, step: float | None
) -> NDArray[Any]:
    """Every value of an axis that is given in full, by tie points, or as regular stretches."""
    # Offsets from the first value, since a float64 cannot hold nanoseconds since 1970.
    offsets, rows = ties - ties[0], np.arange(size)
    if f"{axis}_indices" in variables:
        offsets = np.interp(rows, variables[f"{axis}_indices"][()], offsets)
    elif f"{axis}_lengths" in variables and step is not None:
        firsts = np.cumsum([0, *variables[f"{axis}_lengths"][:-1]])
        stretch = np.searchsorted(firsts, rows, "right") - 1
        offsets = offsets[stretch] + (rows - firsts[stretch]) * step
    if offsets.shape != (size,):
        raise SourceError(f"its {axis} axis does not match its samples")
    return ties[0] + (np.rint(offsets).astype(np.int64) if axis == "time" else offsets)
