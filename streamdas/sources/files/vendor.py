"""Vendors' files, through DASCore. It opens the containers; the physical scale is ours to find."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import dascore
import h5py
import numpy as np
from dascore.io.core import FiberIO
from dascore.io.tdms.utils import _get_all_attrs as tdms_properties
from numpy.typing import NDArray

from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import units
from streamdas.sources.files.hdf5_damage import check_file_heaps
from streamdas.sources.files.record import Record, axis_metres, cable_axis, positive, rows_of
from streamdas.times import exact_rate

# The first unpickles any file offered to it. `dasdae` reads the second.
_NEVER = {"PICKLE", "DASDAE"}
_SILIXA = ("TDMS", "SILIXA_H5")
_WHOLE_FILE_BYTES = 128 * 2**20


def identify(path: Path) -> tuple[str, str]:
    """DASCore's name and version for a file's format."""
    check_file_heaps(path)
    known = {(io.name, io.version) for io in FiberIO.manager.yield_fiberio(input_type="file")}
    # H5Simple is the loosest match, so it goes last.
    for name, version in sorted(known, key=lambda pair: (pair[0] == "H5Simple", pair)):
        if name.upper() in _NEVER or not version:
            continue
        try:
            found = FiberIO.manager._get_format(path, file_format=name, file_version=version)
        except dascore.exceptions.UnknownFiberFormatError:
            continue
        if name == "H5Simple":
            _refuse_pickles(path)
        return str(found[0]), str(found[1])
    raise SourceError("it is in no DAS format that DASCore knows, or is damaged")


def spans_ns(path: Path, file_format: tuple[str, str]) -> list[tuple[int, int]]:
    """The first and last time of each array in the file."""
    reader = FiberIO.manager.get_fiberio(format=file_format[0], version=file_format[1])
    spans = []
    for attrs in reader.scan(path):
        cable_axis(attrs.dim_tuple)
        time = attrs.coords["time"]
        if not isinstance(time.min, np.datetime64):
            raise SourceError("its times are relative; dates and times in UTC are needed")
        spans.append((int(_ns(time.min)), int(_ns(time.max))))
    return spans


def records(path: Path, file_format: tuple[str, str], settings: SourceSettings) -> Iterator[Record]:
    maker = file_format[0].upper()
    if maker == "FEBUS" and not settings.quantity and (name := _febus_spectrum(path)):
        raise SourceError(
            f"it holds {name!r}, a spectrum and no waveform: record strain rate instead, "
            "or if the name is wrong set source.quantity"
        )
    for selection in _selections(path, file_format):
        patches = dascore.read(path, *file_format, time=selection)
        for patch in sorted(patches, key=lambda patch: patch.get_coord("time").min()):
            yield _record(path, maker, patch, settings)


def _selections(path: Path, file_format: tuple[str, str]) -> list[Any]:
    """Time ranges that bound the memory of a large file."""
    parts = -(-path.stat().st_size // _WHOLE_FILE_BYTES)
    if parts <= 1:
        return [None]
    spans = spans_ns(path, file_format)
    first_ns, last_ns = min(span[0] for span in spans), max(span[1] for span in spans)
    edges = [first_ns + (last_ns - first_ns) * part // parts for part in range(parts + 1)]
    edges[-1] += 1
    return [tuple(np.array([low, high - 1], "datetime64[ns]")) for low, high in pairwise(edges)]


def _ns(times: Any) -> NDArray[np.int64]:
    return np.asarray(times, "datetime64[ns]").astype(np.int64)


def _record(path: Path, maker: str, patch: Any, settings: SourceSettings) -> Record:
    axis = cable_axis(patch.dims)
    data = patch.data if patch.dims[0] == "time" else patch.data.T
    time, places = patch.get_coord("time"), patch.get_coord(axis)
    distances_m = axis_metres(axis, places.values, str(places.units or ""), settings)
    attrs = patch.attrs.model_dump()
    if maker == "TDMS":
        with path.open("rb") as file:
            stated = tdms_properties(file)[0]
        attrs["gauge_length"] = stated.get("GaugeLength")
        attrs["start_distance"] = stated.get("Start Distance (m)")
    if maker in _SILIXA and (start_m := _silixa_start_m(path, maker, attrs)) is not None:
        distances_m += start_m - distances_m[0]
    gauge_length_m = positive(attrs.get("gauge_length"))
    if gauge_length_m is not None:
        gauge_length_m *= units.metres_per(str(attrs.get("gauge_length_units") or ""))
    gauge_length_m = settings.gauge_length_m or gauge_length_m
    step_s = None if time.step is None else positive(time.step / np.timedelta64(1, "s"))

    unit = str(attrs.get("data_units") or "")
    quantity: Quantity | None = "strain_rate"
    if data.dtype.kind == "i" and (maker in _SILIXA or "Hz * nm" in unit):
        scale = step_s and units.silixa_scale(float(exact_rate(step_s)), gauge_length_m)
    elif maker == "APSENSING":
        nanostrain_per_radian = positive(attrs.get("radians_to_nano_strain"))
        scale = nanostrain_per_radian and nanostrain_per_radian * 1e-9
    elif maker == "OPTODAS" and "rad" in unit:
        quantity, scale = "strain_rate" if "s" in unit else "strain", _asn_scale(path)
    else:
        data_type = attrs.get("data_type") or ""
        quantity, scale = units.meaning(data_type, unit, gauge_length_m, settings.quantity)
    if maker == "FEBUS" and _febus_spectrum(path):
        scale = None
    return Record(
        _ns(time.values),
        distances_m,
        gauge_length_m,
        quantity,
        scale,
        rows_of(data),
        step_s,
    )


def _silixa_start_m(path: Path, maker: str, attrs: dict[str, Any]) -> float | None:
    """The first channel's distance from the user's zero. DASCore counts from inside the box."""
    start_m = attrs.get("start_distance")
    if maker == "SILIXA_H5":
        with h5py.File(path, "r") as file:
            start_m = file["Acoustic"].attrs.get("Start Distance (m)")
    return None if start_m is None else float(start_m)


def _febus_spectrum(path: Path) -> str | None:
    """The name of a dataset that is no waveform. DASCore takes every one for strain rate."""
    names: list[str] = []
    with h5py.File(path, "r") as file:
        file.visit(lambda name: names.append(name.rpartition("/")[2]))
    return next((name for name in names if re.search(r"\b(PSD|FBE|dB)\b", name)), None)


def _asn_scale(path: Path) -> float | None:
    """DASCore applies `dataScale`, but not the sensitivity."""
    with h5py.File(path, "r") as file:
        stated = file.get("header/sensitivities", file.get("header/sensitivity"))
        sensitivity = None if stated is None else positive(np.ravel(stated[()])[0])
    return sensitivity and 1 / sensitivity


def _refuse_pickles(path: Path) -> None:
    """This format is read through PyTables, which unpickles whatever looks pickled."""

    def check(name: str, node: Any) -> None:
        for key, value in node.attrs.items():
            is_text = isinstance(value, bytes | str)
            if key in ("FILTERS", "PSEUDOATOM") or (is_text and value[-1:] in (b".", ".")):
                raise SourceError(f"its attribute {name}/{key} would be unpickled, which is unsafe")

    def check_link(name: str, link: Any) -> None:
        if isinstance(link, h5py.ExternalLink):
            raise SourceError(f"its {name} is in another file, which could be unpickled")

    with h5py.File(path, "r") as file:
        check("", file)
        file.visititems(check)
        file.visititems_links(check_link)
