"""SEG-Y to revision 2, with one trace for each channel.

A value can stand in the file's header, its extension or each trace's header, and writers leave
any of them zero. Each is checked against the others and against the size of the file.
"""

import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.record import (
    Read,
    Record,
    axis_metres,
    positive,
)
from streamdas.sources.files.structures import structure
from streamdas.times import NS_PER_S

_TEXT_BYTES, _FILE_HEADER_BYTES, _TRACE_HEADER_BYTES = 3200, 3600, 240
_IBM = 1
_TYPES = {
    _IBM: "u4",
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    16: "u1",
}
_TRACE_FIELDS = {  # offset and type
    "in_line": (0, "i4"),
    "in_record": (12, "i4"),
    "delay_ms": (108, "i2"),
    "samples": (114, "u2"),
    "step_us": (116, "u2"),
    "date": (156, "5u2"),
    "basis": (166, "u2"),
    "time_scalar": (214, "i2"),
}
_LOCAL_TIME = 1


def byte_order(head: bytes) -> str | None:
    """Of a SEG-Y file, from its first bytes; None for any other. The format has no signature."""
    if len(head) < _FILE_HEADER_BYTES:
        return None
    text = head[:_TEXT_BYTES].replace(b"\0", b" ")
    if sum(byte < 32 and byte not in b"\t\n\r\x15" for byte in text) > 32:  # ASCII or EBCDIC
        return None
    return next((o for o in "><" if 1 <= struct.unpack_from(o + "H", head, 3224)[0] <= 16), None)


def records(path: Path, settings: SourceSettings) -> Iterator[Record]:
    with path.open("rb") as file:
        head = file.read(_FILE_HEADER_BYTES)
    order = byte_order(head) or ">"

    def stated(offset: int, kind: str, revision: int = 0) -> Any:
        # Revision 1.0 is the number 256, which a little-endian writer may store backwards.
        is_defined = max(head[3500:3502]) >= revision if revision < 2 else head[3500] == 2
        return struct.unpack_from(order + kind, head, offset)[0] if is_defined else 0

    if (code := stated(3224, "H")) not in _TYPES:
        raise SourceError(f"its samples are in SEG-Y's number format {code}, which is not read")
    traces = _traces(path, order, _TYPES[code], stated)
    heads = np.array(traces["head"])
    step_s = _step_s(stated(3272, "d", 2), stated(3216, "H"), heads["step_us"], settings)
    starts_ns, notes = _starts_ns(path, heads, stated(3500, "H") > 0, settings)
    edges = [0, *(np.flatnonzero(np.diff(starts_ns)) + 1).tolist(), len(heads)]
    if len(set(np.diff(edges))) > 1 or len(edges) - 1 == len(heads) > 1:
        raise SourceError(
            "its traces begin at different times, so they are not one cable's channels"
        )
    if stated(3212, "H") > len(heads):
        notes += (
            "there are fewer traces than the header states: the file was cropped or cut short",
        )
    for first, end in pairwise(edges):
        samples = traces["data"][first:end]
        yield Record(
            Clock.regular(int(starts_ns[first]), samples.shape[1], step_s),
            axis_metres("channel", _channel_numbers(heads[first:end]), "", settings),
            None,
            None,
            None,
            _reader(samples, code == _IBM),
            notes,
        )


def _traces(path: Path, order: Any, kind: str, stated: Any) -> NDArray[Any]:
    """The traces, at the length that fills the file and on which their own headers agree."""
    header = structure(_TRACE_FIELDS, _TRACE_HEADER_BYTES).newbyteorder(order)
    dtype, start = np.dtype(order + kind), stated(3520, "Q", 2) or _first_trace(path, stated)
    size = path.stat().st_size - start - _TEXT_BYTES * max(stated(3528, "i", 2), 0)
    if size <= _TRACE_HEADER_BYTES:
        raise SourceError("it is cut short before its first trace")
    extra = _TRACE_HEADER_BYTES * stated(3506, "H", 2)
    own = int(np.fromfile(path, header, 1, offset=start)["samples"][0])
    counts = [stated(3268, "I", 2), stated(3220, "H"), own]
    if channels := stated(3212, "H"):  # two bytes cannot count past 65,535, but the size can
        fitted = (size // channels - _TRACE_HEADER_BYTES - extra) // dtype.itemsize
        if fitted >= 2**16 and {fitted % 2**16, 2**16 - 1} & {*counts[1:]}:
            counts.append(fitted)
    for count in filter(None, counts):
        length = _TRACE_HEADER_BYTES + extra + count * dtype.itemsize
        if size % length:
            continue
        data = _TRACE_HEADER_BYTES + extra, (dtype, (count,))
        trace = structure({"head": (0, header), "data": data}, length)
        traces = np.memmap(path, trace, "r", start, size // length)
        if (traces["head"]["samples"] == own).all():
            return traces
    raise SourceError("it is cut short, or its traces differ in length")


def _first_trace(path: Path, stated: Any) -> int:
    if (texts := stated(3504, "h", 1)) == 0 and (unrevised := stated(3504, "h")) > 0:
        with path.open("rb") as file:  # before revision 1 that number can be anything
            file.seek(_FILE_HEADER_BYTES)
            texts = unrevised if b"\0" not in file.read(_TRACE_HEADER_BYTES) else 0
    if texts >= 0:
        return int(_FILE_HEADER_BYTES + texts * _TEXT_BYTES)
    with path.open("rb") as file:  # an unstated number of them, of which the last says so
        file.seek(_FILE_HEADER_BYTES)
        while text := file.read(_TEXT_BYTES):
            if any("endtext" in text.decode(code).lower() for code in ("latin-1", "cp037")):
                return file.tell()
    raise SourceError("its extended text headers have no end")


def _step_s(
    extended_us: float, file_us: int, traces_us: NDArray[Any], settings: SourceSettings
) -> float:
    if settings.sample_rate_hz:
        return 1 / settings.sample_rate_hz
    steps_us = {extended_us} if positive(extended_us) else {file_us, *traces_us.tolist()} - {0}
    if len(steps_us) != 1:
        listed = " and ".join(f"{step_us} µs" for step_us in sorted(steps_us)[:3])
        stated = f"sample intervals of {listed}" if listed else "no sample interval"
        raise SourceError(f"its headers state {stated}: set source.sample_rate_hz")
    step_us = steps_us.pop()
    # The header counts whole microseconds, so 3,000 Hz is written as 333.
    round_hz = 500 * round(2000 / step_us)
    if round_hz and step_us % 5 and not extended_us and abs(1e6 / round_hz - step_us) < 1:
        return 1 / round_hz
    return step_us / 1e6


def _starts_ns(
    path: Path, heads: NDArray[Any], is_scaled: bool, settings: SourceSettings
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    """When each trace begins. Some writers date only the first, and some none."""
    days = heads["date"].astype(np.int64)
    if settings.time_in_name or not days[0, :2].all():
        named_ns = dates.name_ns(path, settings)
        notes = (dates.FROM_NAME,) * (named_ns is not None and not settings.time_in_name)
        return np.full(len(heads), named_ns or 0), notes
    year, day, hour, minute, second = np.where(days[:, 1:2] > 0, days, days[0]).T
    year = year + np.select([year < 70, year < 100], [2000, 1900])
    if year.max() > 2115 or day.max() > 366:
        raise SourceError("its trace headers hold an impossible date")
    new_year_s = (year - 1970).astype("M8[Y]").astype("M8[s]").astype(np.int64)
    seconds = new_year_s + (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    scalar = heads["time_scalar"].astype(float) * is_scaled
    factor = np.where(scalar == 0, 1, np.abs(scalar)) ** np.sign(scalar)
    delays_ns = np.rint(heads["delay_ms"] * factor * 1e6).astype(np.int64)
    note = "the times are marked as local, in a zone that is not stated: they are taken as UTC"
    return seconds * NS_PER_S + delays_ns, (note,) * bool(heads["basis"][0] == _LOCAL_TIME)


def _channel_numbers(heads: NDArray[Any]) -> NDArray[Any]:
    """Counted from the first trace, with room left for those that the numbering skips."""
    for name in ("in_record", "in_line"):
        steps = np.diff(heads[name].astype(np.int64))
        if len(steps) and steps.min() > 0:
            return np.cumsum([0, *steps]) / steps.min()
    return np.arange(len(heads))


def _reader(samples: NDArray[Any], is_ibm: bool) -> Read:
    def read(first: int, end: int) -> NDArray[Any]:
        words = np.array(samples[:, first:end], samples.dtype.newbyteorder("="))
        if not is_ibm:
            return words.T
        exponent = 4 * (words >> 24 & 0x7F).astype(np.int32) - 280
        with np.errstate(over="ignore"):
            size = np.ldexp((words & 0xFFFFFF).astype(np.float32), exponent)
        return np.negative(size, where=words >= 2**31, out=size).T

    return read
