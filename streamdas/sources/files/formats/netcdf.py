"""NetCDF4, as xdas and xarray write it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import check_size
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Read,
    Record,
    axis_metres,
    cable_axis,
    positive,
)


def matches(file: h5py.File) -> bool:
    return bool(_groups(file))


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    for group in _groups(file):
        nodes = {name: node for name, node in group.items() if isinstance(node, h5py.Dataset)}
        yield record(nodes, settings)


def _groups(file: h5py.File) -> list[h5py.Group]:
    """Those with an array whose axes are named time and distance, or channel."""
    if "_NCProperties" not in file.attrs and "time" not in file:
        return []
    arrays = (node for node in hdf5.datasets(file).values() if _is_array(node))
    return list({array.parent.name: array.parent for array in arrays}.values())


def _dims(array: h5py.Dataset) -> tuple[str, ...]:
    return tuple(dim[0].name.rpartition("/")[2] if len(dim) else "" for dim in array.dims)


def _is_array(variable: h5py.Dataset) -> bool:
    return variable.ndim == 2 and sorted(_dims(variable)) in (
        ["distance", "time"],
        ["channel", "time"],
    )


def record(variables: dict[str, h5py.Dataset], settings: SourceSettings) -> Record:
    """The one array among a group's variables."""
    arrays = {name: variable for name, variable in variables.items() if variable.ndim == 2}
    if settings.dataset in arrays:
        arrays = {settings.dataset: arrays[settings.dataset]}
    if len(arrays) != 1:
        way_out = f": choose among {', '.join(arrays)} with source.dataset" if arrays else ""
        raise SourceError(f"it holds {len(arrays)} arrays of two axes, where one is due{way_out}")
    ((name, array),) = arrays.items()
    dims = _dims(array)
    axis, sizes = cable_axis(dims), dict(zip(dims, array.shape, strict=True))
    check_size(sizes[axis], 8 * sizes["time"])
    stamps = variables.get("time_values", variables["time"])
    step_ns = _step(variables, "time")
    times_ns = _axis(variables, "time", _times_ns(stamps), sizes["time"], step_ns)
    is_stated = step_ns and (sizes["time"] == 1 or "time_lengths" in variables)
    places = variables.get(f"{axis}_values", variables[axis])
    ties = _values(places).astype(float)
    values = _axis(variables, axis, ties, sizes[axis], _step(variables, axis))
    gauge_m = settings.gauge_length_m or positive(hdf5.number(array.attrs, "gauge_length"))
    label = hdf5.text(array.attrs, "data_type") or units.label_in(name)
    unit = hdf5.text(array.attrs, "units", "data_units")
    if array.is_virtual:
        _check_sources(array)
    return Record(
        Clock.stamped(times_ns, step_ns / 1e9 if step_ns and is_stated else None),
        axis_metres(axis, values, hdf5.text(places.attrs, "units"), settings),
        gauge_m,
        *units.meaning(label, unit, gauge_m, settings.quantity),
        _unpacked(array, hdf5.rows(array, dims.index("time"))),
        name=array.name,
    )


def _check_sources(array: h5py.Dataset) -> None:
    """HDF5 reads a fill value, without a word, in place of a file that has gone."""
    folder = Path(array.file.filename).parent
    for name in {source.file_name for source in array.virtual_sources()} - {"."}:
        if not (folder / name).exists():
            raise SourceError(f"its samples are in {name}, which is missing")


def _unpacked(array: h5py.Dataset, read: Read) -> Read:
    """With NetCDF's conventions for packed and missing values undone."""
    factor, offset, fill = (
        hdf5.number(array.attrs, name) for name in ("scale_factor", "add_offset", "_FillValue")
    )
    if factor is None and offset is None and fill is None:
        return read

    def unpacked(first: int, end: int) -> NDArray[Any]:
        stored = read(first, end)
        return np.where(stored == fill, np.nan, stored * (factor or 1.0) + (offset or 0.0))

    return unpacked


def _values(variable: h5py.Dataset) -> NDArray[Any]:
    if hdf5.text(variable.attrs, "NAME").startswith("This is a netCDF dimension but not"):
        raise SourceError(f"its {variable.name.lstrip('/')} axis has no values")
    return np.asarray(variable[()])


def _times_ns(variable: h5py.Dataset) -> NDArray[np.int64]:
    if " since " not in (unit := hdf5.text(variable.attrs, "units")):
        raise SourceError("its times are not dates and times in UTC")
    return dates.stamps_ns(_values(variable), unit)


def _step(variables: dict[str, h5py.Dataset], axis: str) -> float | None:
    """The stated step of an axis, in nanoseconds if it is a duration."""
    about = variables.get(f"{axis}_sampling", variables.get(f"{axis}_interpolation"))
    if about is None or not (step := hdf5.number(about.attrs, "sampling_interval")):
        return None
    return float(step * dates.UNIT_NS.get(hdf5.text(about.attrs, "sampling_interval_units"), 1))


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
