"""TDMS, by National Instruments' description of it, with the properties of a Silixa iDAS.

Only the segments' headers are parsed here. The samples are then read as whole rows, which a
library that gives one channel at a time cannot do in bounded memory.
"""

import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files.clock import Clock, RowSpan, stated_rate
from streamdas.sources.files.formats import silixa
from streamdas.sources.files.record import (
    Read,
    Record,
)
from streamdas.times import NS_PER_S

_LEAD_IN_BYTES = 28
_METADATA, _NEW_OBJECTS, _RAW_DATA, _INTERLEAVED, _BIG_ENDIAN, _DAQMX = (
    2**n for n in (1, 2, 3, 5, 6, 7)
)
_NUMBERS = dict(enumerate("bhiqBHIQfd", 1)) | {0x19: "f", 0x1A: "d", 0x21: "?"}
_STRING, _TIME = 0x20, 0x44
_NO_DATA, _AS_BEFORE = 0xFFFFFFFF, 0
_YEAR_1904_S = -2_082_844_800
_CUT = "a file is cut short: its whole rows were read"


class _Chunks(NamedTuple):
    """So many chunks of `rows` samples, each with one channel after another."""

    offset: int
    chunks: int
    rows: int
    dtype: np.dtype[Any]


class _Parser:
    """The state that each segment's metadata adds to."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.order = "<"
        self.properties: dict[str, Any] = {}
        self._indexes: dict[str, tuple[int, int]] = {}
        self.channels: dict[str, tuple[int, int] | None] = {}
        """The type and the samples in a chunk, of each object in the present segment."""

    def take(self, form: str) -> Any:
        form = self.order + form
        values = struct.unpack(form, self._file.read(struct.calcsize(form)))
        return values[0] if len(values) == 1 else values

    def read_objects(self) -> None:
        for _ in range(self.take("I")):
            name, index = self._text(), self.take("I")
            if index not in (_NO_DATA, _AS_BEFORE):
                kind, _, count = self.take("IIQ")
                if kind not in _NUMBERS:
                    raise SourceError(f"its channel {name[:40]!r} does not hold plain numbers")
                self._indexes[name] = kind, count
            self.channels[name] = None if index == _NO_DATA else self._indexes[name]
            for _ in range(self.take("I")):
                key, value = self._text(), self._value()
                if name == "/" or key not in self.properties:
                    self.properties[key] = value

    def _text(self) -> str:
        return self._file.read(min(self.take("I"), 2**24)).decode(errors="replace")

    def _value(self) -> Any:
        if (kind := self.take("I")) == _STRING:
            return self._text()
        if kind == _TIME:
            fraction, seconds = self.take("Qq") if self.order == "<" else self.take("qQ")[::-1]
            return (seconds + _YEAR_1904_S) * NS_PER_S + (fraction * 10**6 + 2**63 >> 64) * 1000
        if kind not in _NUMBERS:
            raise SourceError(f"one of its properties is of TDMS type {kind:#x}, which is not read")
        return self.take(_NUMBERS[kind])


def records(path: Path, settings: SourceSettings) -> Iterator[Record]:
    parts: list[_Chunks] = []
    starts_ns: dict[int, int] = {}  # by row, wherever a segment states a new time
    names: list[str] = []
    rows, is_cut = 0, False
    with path.open("rb") as file:
        parser = _Parser(file)
        for offset, size, is_interleaved, is_cut in _segments(file, parser, path.stat().st_size):
            present = {name: index for name, index in parser.channels.items() if index and index[1]}
            if not (size and present):
                continue
            if list(present) != (names := names or list(present)) or len({*present.values()}) > 1:
                raise SourceError("its channels differ in type or length, or change within it")
            if (start_ns := silixa.start_ns(parser.properties)) not in starts_ns.values():
                starts_ns[rows] = start_ns
            kind, count = present[names[0]]
            dtype = np.dtype(parser.order + _NUMBERS[kind])
            held, chunk = size // (dtype.itemsize * len(names)), 1 if is_interleaved else count
            parts.append(_Chunks(offset, held // chunk, chunk, dtype))
            # An iDAS ends with a shorter chunk. One that was cut lacks its last channels instead.
            if not is_cut and held % chunk:
                offset += held // chunk * chunk * len(names) * dtype.itemsize
                parts.append(_Chunks(offset, 1, held % chunk, dtype))
            rows += held - (held % chunk if is_cut else 0)
    if not rows:
        raise SourceError(
            "it is cut short before any whole row" if is_cut else "it holds no samples"
        )
    firsts = [*starts_ns, rows]
    stretches = tuple(
        RowSpan(row, end, starts_ns[row]) for row, end in pairwise(firsts) if row < end
    )
    clock = Clock(stated_rate(silixa.step_s(parser.properties)), stretches, (_CUT,) * is_cut)
    read = _reader(path, parts, names)
    yield silixa.record(parser.properties, clock, len(names), parts[0].dtype, read, settings)


def _segments(file: BinaryIO, parser: _Parser, size: int) -> Iterator[tuple[int, int, bool, bool]]:
    """Where each segment's samples are, their bytes, and whether it is interleaved, and cut."""
    at = 0
    while at < size:
        file.seek(at)
        lead = file.read(_LEAD_IN_BYTES)
        if len(lead) < _LEAD_IN_BYTES or not any(lead):
            yield at, 0, False, True
            return
        if not lead.startswith(b"TDSm"):
            raise SourceError(f"it is damaged: no TDMS segment begins at byte {at}")
        contents = int.from_bytes(lead[4:8], "little")
        parser.order = ">" if contents & _BIG_ENDIAN else "<"
        length, metadata = struct.unpack_from(parser.order + "QQ", lead, 12)
        first, end = at + _LEAD_IN_BYTES + metadata, at + _LEAD_IN_BYTES + length
        if first > size:
            yield at, 0, False, True
            return
        if contents & _DAQMX:
            raise SourceError("it holds DAQmx raw data, which no interrogator is known to write")
        if contents & _NEW_OBJECTS:
            parser.channels = {}
        if contents & _METADATA:
            parser.read_objects()
        held = max(0, min(end, size) - first) if contents & _RAW_DATA else 0
        yield first, held, bool(contents & _INTERLEAVED), end > size
        at = end


def _reader(path: Path, parts: list[_Chunks], names: list[str]) -> Read:
    edges, channels = np.cumsum([0, *(part.chunks * part.rows for part in parts)]), len(names)

    def rows(part: _Chunks, first: int, end: int) -> NDArray[Any]:
        if part.rows == 1:
            offset = part.offset + first * channels * part.dtype.itemsize
            flat = np.fromfile(path, part.dtype, (end - first) * channels, offset=offset)
            return flat.reshape(-1, channels)
        chunks = np.memmap(path, part.dtype, "r", part.offset, (part.chunks, channels, part.rows))
        lows = range(first // part.rows * part.rows, end, part.rows)
        return np.vstack(
            [chunks[low // part.rows, :, max(first - low, 0) : end - low].T for low in lows]
        )

    def read(first: int, end: int) -> NDArray[Any]:
        wanted = [
            rows(part, max(first, low) - low, min(end, high) - low)
            for part, (low, high) in zip(parts, pairwise(edges.tolist()), strict=True)
            if max(first, low) < min(end, high)
        ]
        return wanted[0] if len(wanted) == 1 else np.vstack(wanted)

    return read
