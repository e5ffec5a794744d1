"""The formats that only DASCore reads. Its axes cannot be checked against the file's own."""

from collections.abc import Iterator
from pathlib import Path

import dascore
from dascore.io.core import FiberIO

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Record,
    axis_metres,
    cable_axis,
    positive,
    rows_of,
)

# Named one by one: some of its other readers unpickle any file that is offered to them.
_FORMATS = {"DASVADER", "SENTEK", "RSF"}
_NOT_ACOUSTIC = {"NEUBREXRFS", "FEBUS_T1", "FEBUS_BSL_H5", "FEBUS_MTX_H5", "FEBUS_G1_CSV", "SR4731"}
_UNCHECKED = "this format is read by DASCore, and its times and distances are not checked"


def identify(path: Path) -> str | None:
    """DASCore's name for a file's format."""
    found = _format(path)
    if found and found[0].upper() in _NOT_ACOUSTIC:
        raise SourceError(f"it is {found[0]}, a record of temperature, static strain or loss")
    return found[0] if found else None


def _format(path: Path) -> tuple[str, str] | None:
    known = {(io.name, io.version) for io in FiberIO.manager.yield_fiberio(input_type="file")}
    for name, version in sorted(known):
        if name.upper() in _FORMATS | _NOT_ACOUSTIC and version:
            try:
                found = FiberIO.manager._get_format(path, file_format=name, file_version=version)
            except dascore.exceptions.UnknownFiberFormatError:
                continue
            return str(found[0]), str(found[1])
    return None


def records(path: Path, settings: SourceSettings) -> Iterator[Record]:
    for patch in dascore.read(path, *(_format(path) or ("", ""))):
        axis = cable_axis(patch.dims)
        times, places = patch.get_coord("time").values, patch.get_coord(axis)
        if times.dtype.kind != "M":
            raise SourceError("its times are relative; dates and times in UTC are needed")
        attrs = patch.attrs.model_dump()
        if gauge_m := positive(attrs.get("gauge_length")):
            gauge_m *= units.metres_per(str(attrs.get("gauge_length_units") or ""))
        gauge_m = settings.gauge_length_m or gauge_m
        label, unit = (str(attrs.get(name) or "") for name in ("data_type", "data_units"))
        yield Record(
            Clock.stamped(dates.stamps_ns(times)),
            axis_metres(axis, places.values, str(places.units or ""), settings),
            gauge_m,
            *units.meaning(label, unit, gauge_m, settings.quantity),
            rows_of(patch.data if patch.dims[0] == "time" else patch.data.T),
            (_UNCHECKED,),
        )
