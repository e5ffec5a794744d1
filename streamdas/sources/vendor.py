"""Vendors' files, through DASCore. It opens the containers; the physical scale is ours to find."""

from collections.abc import Iterator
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
from streamdas.sources import units
from streamdas.sources.record import Record, check_axes, positive

# The first unpickles any file offered to it. `dasdae` reads the second.
_NEVER = {"PICKLE", "DASDAE"}
_WHOLE_FILE_BYTES = 256 * 2**20


def identify(path: Path) -> tuple[str, str]:
    """DASCore's name and version for a file's format."""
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
        check_axes(attrs.dim_tuple)
        time = attrs.coords["time"]
        if not isinstance(time.min, np.datetime64):
            raise SourceError("its times are relative; dates and times in UTC are needed")
        spans.append((int(_ns(time.min)), int(_ns(time.max))))
    return spans


def records(path: Path, file_format: tuple[str, str], settings: SourceSettings) -> Iterator[Record]:
    for selection in _selections(path, file_format):
        patches = dascore.read(path, *file_format, time=selection)
        for patch in sorted(patches, key=lambda patch: patch.get_coord("time").min()):
            yield _record(path, file_format[0].upper(), patch, settings)


def _selections(path: Path, file_format: tuple[str, str]) -> list[Any]:
    """Time ranges that bound the memory of a large file. Their shared ends are repeats."""
    parts = -(-path.stat().st_size // _WHOLE_FILE_BYTES)
    if parts <= 1:
        return [None]
    spans = spans_ns(path, file_format)
    first_ns, last_ns = min(span[0] for span in spans), max(span[1] for span in spans)
    edges = [first_ns + (last_ns - first_ns) * part // parts for part in range(parts + 1)]
    moments = np.array(edges, "datetime64[ns]")
    return list(zip(moments[:-1], moments[1:], strict=True))


def _ns(times: Any) -> NDArray[np.int64]:
    return np.asarray(times, "datetime64[ns]").astype(np.int64)


def _record(path: Path, maker: str, patch: Any, settings: SourceSettings) -> Record:
    check_axes(patch.dims)
    data = patch.data if patch.dims[0] == "time" else patch.data.T
    times_ns, distance = _ns(patch.get_coord("time").values), patch.get_coord("distance")
    attrs = patch.attrs.model_dump()
    unit = str(attrs.get("data_units") or "")
    gauge_length_m = positive(attrs.get("gauge_length"))
    if gauge_length_m is not None:
        gauge_length_m *= units.metres_per(str(attrs.get("gauge_length_units") or ""))
    elif maker == "TDMS":
        with path.open("rb") as file:
            gauge_length_m = positive(tdms_properties(file)[0].get("GaugeLength"))
    gauge_length_m = settings.gauge_length_m or gauge_length_m

    quantity: Quantity | None = "strain_rate"
    if data.dtype.kind == "i" and (maker in ("TDMS", "SILIXA_H5") or "Hz * nm" in unit):
        rate_hz = 1e9 / float(np.median(np.diff(times_ns)))
        scale = units.silixa_scale(rate_hz, gauge_length_m)
    elif maker == "APSENSING":
        nanostrain_per_radian = positive(attrs.get("radians_to_nano_strain"))
        scale = nanostrain_per_radian and nanostrain_per_radian * 1e-9
    elif maker == "OPTODAS" and "rad" in unit:
        quantity, scale = "strain_rate" if "s" in unit else "strain", _asn_scale(path)
    else:
        data_type = "" if settings.quantity else attrs.get("data_type") or ""
        quantity, scale = units.meaning(data_type, unit, gauge_length_m)
    return Record(
        times_ns,
        distance.values.astype(np.float64) * units.metres_per(str(distance.units or "")),
        gauge_length_m,
        quantity,
        scale,
        lambda first, end: data[first:end],
    )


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
            if key in ("FILTERS", "PSEUDOATOM") or (
                isinstance(value, bytes) and value[-1:] == b"."
            ):
                raise SourceError(f"its attribute {name}/{key} would be unpickled, which is unsafe")

    with h5py.File(path, "r") as file:
        check("", file)
        file.visititems(check)
