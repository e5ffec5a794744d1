"""Bare arrays in NumPy, MATLAB or HDF5 files. Settings say what the file does not."""

import math
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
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
    positive,
)
from streamdas.times import NS_PER_S

_DATA = ("data", "raw", "das", "strainrate", "strain", "rawdata")
_TIMES = ("time", "times", "timestamp", "timestamps", "t")
_DISTANCES = ("distance", "distances", "distancem", "dist", "x")
_CHANNELS = ("channel", "channels")
_RATES = ("fs", "sampleratehz", "samplerate", "samplingrate", "samplingfrequency", "ratehz")
_STARTS = ("starttime", "t0", "begintime")
_GAUGES = ("gaugelength", "gaugelengthm", "gl")
_UNITS = ("dataunits", "units", "unit")
_FACTS = {*_RATES, *_STARTS, *_GAUGES, *_UNITS, "dt", "dx", "channelspacing", "datatype", "dims"}
_SMALL = 256  # of a setting stored as an array, such as MATLAB's text


@dataclass(frozen=True)
class _Variable:
    """An array that is loaded only when it is needed."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    attrs: Any = field(default_factory=dict)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_table(self) -> bool:
        return len(self.shape) == 2 and min(self.shape) > 1


def matches(file: h5py.File) -> bool:
    """Whether samples and their times stand at the top, under the usual names."""
    names = {_key(name) for name in file if isinstance(file.get(name), h5py.Dataset)}
    return bool(names & {*_DATA} and names & {*_TIMES})


def records(source: Path | h5py.File, settings: SourceSettings) -> Iterator[Record]:
    if isinstance(source, Path):
        path, variables, attrs = source, _variables(source), {}
    else:
        path, attrs = Path(source.filename), dict(source.attrs)
        nodes = hdf5.datasets(source).items()
        variables = {
            name: _Variable(node.shape or (), partial(_same, node), node.attrs)
            for name, node in nodes
        }
    name = _chosen(variables, settings)
    data = variables.pop(name)
    # Of two with one name, that beside the samples comes last, and wins.
    beside = sorted(
        variables, key=lambda other: other.rpartition("/")[0] == name.rpartition("/")[0]
    )
    others = {_key(other): variables[other] for other in beside if not variables[other].is_table}
    facts = {_key(key): value for key, value in (attrs | dict(data.attrs)).items()}
    facts |= {
        key: _fact(other)
        for key, other in others.items()
        if 0 < other.size <= _SMALL and key in _FACTS
    }
    vectors = {key: other for key, other in others.items() if other.size > 1}
    times = next((vectors[key] for key in _TIMES if key in vectors), None)
    if "y" in vectors:  # x is then a map coordinate
        vectors.pop("x", None)
    place = next((key for key in (*_DISTANCES, *_CHANNELS) if key in vectors), None)
    axis = _time_axis(data, times, vectors.get(place or ""), facts, settings)
    gauge_m = settings.gauge_length_m or positive(hdf5.number(facts, *_GAUGES))
    label = hdf5.text(facts, "datatype") or units.label_in(
        hdf5.text(facts, "longname") or _key(name)
    )
    unit = hdf5.text(facts, *_UNITS)
    yield Record(
        _clock(path, times, data.shape[axis], facts, settings),
        _distances_m(place, vectors, data.shape[1 - axis], facts, settings),
        gauge_m,
        *units.meaning(label, unit, gauge_m, settings.quantity),
        _reader(data, axis),
    )


def _same(value: Any) -> Any:
    return value


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.rpartition("/")[2].lower())


def _fact(variable: _Variable) -> Any:
    values = np.ravel(variable.load()[()])
    if hdf5.text(variable.attrs, "MATLAB_class") == "char":
        return "".join(map(chr, values))
    return np.datetime_as_string(values) if values.dtype.kind == "M" else values


def _variables(path: Path) -> dict[str, _Variable]:
    with path.open("rb") as file:
        magic = file.read(6)
        if magic == b"\x93NUMPY":
            file.seek(0)
            return {"data": _numpy(file, partial(np.load, path, "r", allow_pickle=False))}
    if magic == b"MATLAB":
        from scipy.io import loadmat, whosmat

        _check_whole(path)

        def matlab(name: str) -> Any:
            return loadmat(path, variable_names=[name])[name]

        listed = [
            (name, shape) for name, shape, kind in whosmat(path) if kind not in ("struct", "cell")
        ]
        return {name: _Variable(shape, cache(partial(matlab, name))) for name, shape in listed}

    def member(name: str) -> Any:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    if not zipfile.is_zipfile(path):
        raise SourceError("it is cut short: its archive has no end")
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise SourceError("it is a zip archive: unpack it first")
        return {name: _numpy(archive.open(f"{name}.npy"), partial(member, name)) for name in names}


def _check_whole(path: Path) -> None:
    """A MATLAB file is a chain of variables, of which a cut would hide the last without a word."""
    at, size = 128, path.stat().st_size
    with path.open("rb") as file:
        order = "<" if file.read(at).endswith(b"IM") else ">"
        while at + 8 <= size:
            file.seek(at)
            at += 8 + struct.unpack(order + "II", file.read(8))[1]
    if at != size:
        raise SourceError("it is cut short")


def _numpy(file: Any, load: Callable[[], Any]) -> _Variable:
    """From the header alone."""
    header = np.lib.format
    is_first = header.read_magic(file) == (1, 0)
    shape, _, dtype = (header.read_array_header_1_0 if is_first else header.read_array_header_2_0)(
        file
    )

    def checked() -> Any:
        if dtype.hasobject:
            raise SourceError(
                "it holds Python objects, which are never unpickled: save plain numbers"
            )
        try:
            return load()
        except (ValueError, EOFError, zipfile.BadZipFile) as error:
            raise SourceError("it is cut short, or damaged") from error

    return _Variable(shape, cache(checked))


def _chosen(variables: dict[str, _Variable], settings: SourceSettings) -> str:
    tables = [name for name, variable in variables.items() if len(variable.shape) == 2]
    if settings.dataset and settings.dataset.strip("/") in tables:
        return settings.dataset.strip("/")
    usual = [name for name in tables if _key(name) in _DATA and variables[name].size > 1]
    tables = [name for name in tables if variables[name].is_table]
    if not (usual or tables):
        raise SourceError(
            "it is in no DAS format that is known, and holds no array of plain numbers in two axes"
        )
    if settings.dataset and len(variables) > 1:
        raise SourceError(
            f"source.dataset is {settings.dataset}, but it holds {', '.join(tables[:6])}"
        )
    if len(usual or tables) > 1:
        raise SourceError(f"it holds {', '.join(tables[:6])}: choose one with source.dataset")
    return (usual or tables)[0]


def _time_axis(
    data: _Variable,
    times: _Variable | None,
    places: _Variable | None,
    facts: dict[str, Any],
    settings: SourceSettings,
) -> int:
    shape, dims = data.shape, hdf5.words(settings.axes or facts.get("dims"))
    labelled = dims.index("time") if "time" in dims[:2] else None
    if labelled is not None and "MATLAB_class" in data.attrs:  # HDF5 shows it transposed
        labelled = 1 - labelled
    if times is not None:
        return hdf5.time_axis(shape, times.size, labelled)
    if places is not None and shape.count(places.size) == 1:
        return 1 - shape.index(places.size)
    if labelled is None:
        raise SourceError(
            f"nothing says which axis of its array of shape {shape} is time: set source.axes, "
            "and source.sample_rate_hz and source.channel_spacing_m if it lacks those too"
        )
    return labelled


def _clock(
    path: Path, times: _Variable | None, rows: int, facts: dict[str, Any], settings: SourceSettings
) -> Clock:
    rate_hz = settings.sample_rate_hz or positive(hdf5.number(facts, *_RATES))
    step_s = 1 / rate_hz if rate_hz else positive(hdf5.number(facts, "dt"))
    if times is not None:
        stamps_ns = dates.stamps_ns(times.load()[()], hdf5.text(times.attrs, "units", "unit"))
        if step_s and np.array_equal(stamps_ns, np.arange(rows) * NS_PER_S):  # sample numbers
            stamps_ns = np.rint(stamps_ns * step_s).astype(np.int64)
        clock = Clock.stamped(stamps_ns, step_s)
        if clock.start_ns > dates.DATED_NS:
            return clock
    elif step_s is None:
        raise SourceError("it gives neither times nor a rate: set source.sample_rate_hz")
    else:
        clock = Clock.regular(0, rows, step_s)
    stated = (dates.stamps_ns(facts[key])[0] for key in _STARTS if key in facts)
    start_ns = next((int(ns) for ns in stated if ns > dates.DATED_NS), None)
    notes = clock.notes
    if start_ns is None or settings.time_in_name:
        start_ns = dates.name_ns(path, settings)
        notes += (dates.FROM_NAME,) * (start_ns is not None and not settings.time_in_name)
    if start_ns is None:
        if times is not None:
            return clock
        raise SourceError(
            "it gives no start time: put one in its name, as in das_20260301_120000, "
            "or set source.time_in_name"
        )
    moved = (s._replace(start_ns=s.start_ns - clock.start_ns + start_ns) for s in clock.stretches)
    return Clock(clock.rate_hz, tuple(moved), notes)


def _distances_m(
    place: str | None,
    vectors: dict[str, _Variable],
    channels: int,
    facts: dict[str, Any],
    settings: SourceSettings,
) -> NDArray[np.float64]:
    check_size(channels)
    values = np.arange(channels) if place is None else np.ravel(vectors[place].load()[()])
    if len(values) != channels:
        raise SourceError(f"it holds {channels} channels, but its {place} lists {len(values)}")
    if place in _DISTANCES:
        return axis_metres(
            "distance", values, hdf5.text(vectors[place].attrs, "units", "unit"), settings
        )
    spacing_m = positive(hdf5.number(facts, "dx", "channelspacing"))
    if spacing_m and not settings.channel_spacing_m:
        return np.asarray(values * spacing_m, np.float64)
    return axis_metres("channel", values, "", settings)


def _reader(data: _Variable, axis: int) -> Read:
    def read(first: int, end: int) -> NDArray[Any]:
        if isinstance(stored := data.load(), h5py.Dataset):
            return hdf5.rows(stored, axis)(first, end)
        return np.array((stored.T if axis else stored)[first:end], order="C")

    return read
