"""miniSEED 2 records of 512 bytes, made and read many at a time (SEED manual 2.4, chapter 8).

Samples are 32-bit floats, so that they are the store's own to the last bit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.times import NS_PER_S, duration_ns, exact_rate

RECORD_BYTES = 512
_FIELDS = {  # with their offsets
    "sequence": ("S6", 0),
    "quality": ("S2", 6),
    "name": ("S12", 8),
    "year": (">u2", 20),
    "day": (">u2", 22),
    "hour": ("u1", 24),
    "minute": ("u1", 25),
    "second": ("u1", 26),
    "ticks": (">u2", 28),
    "samples": (">u2", 30),
    "rate_factor": (">i2", 32),
    "rate_multiplier": (">i2", 34),
    "blockettes": ("u1", 39),
    "data_offset": (">u2", 44),
    "first_blockette": (">u2", 46),
    "blockette_1000": ("2>u2", 48),
    "encoding": ("3u1", 52),
    "blockette_1001": ("2>u2", 56),
    "microseconds": ("i1", 61),
    "blockette_100": ("2>u2", 64),
    "rate_hz": (">f4", 68),
}
HEADER = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": [kind for kind, _ in _FIELDS.values()],
        "offsets": [offset for _, offset in _FIELDS.values()],
        "itemsize": RECORD_BYTES,
    }
)
_TEXT, _FLOAT32, _BIG_ENDIAN, _LOG_LENGTH = 0, 4, 1, 9
_PLAIN, _WITH_RATE = 64, 128  # where the samples begin
_LARGEST_FACTOR = 32767

Codes = tuple[str, str, str, str]
"""Network, station, location and channel."""
Records = NDArray[np.uint8]
"""`[record, byte]`"""


@dataclass(frozen=True, eq=False)
class SampleRun:
    """Consecutive samples of one station."""

    start_ns: int
    rate_hz: Fraction
    samples: NDArray[np.float32]

    @property
    def end_ns(self) -> int:
        return self.start_ns + duration_ns(len(self.samples), self.rate_hz)

    def rows(self, first: int, end: int) -> "SampleRun":
        first = max(first, 0)
        start_ns = self.start_ns + duration_ns(first, self.rate_hz)
        return SampleRun(start_ns, self.rate_hz, self.samples[first : max(end, 0)])


def as_records(raw: bytes) -> Records:
    """Without a torn last one."""
    count = len(raw) // RECORD_BYTES
    return np.frombuffer(raw, np.uint8, count * RECORD_BYTES).reshape(count, RECORD_BYTES)


def headers(records: Records) -> NDArray[Any]:
    return records.view(HEADER)[:, 0]


def name_of(codes: Codes) -> bytes:
    """As they stand in a header."""
    network, station, location, channel = codes
    return f"{station:5}{location:2}{channel:3}{network:2}".encode()


def codes_of(name: bytes) -> Codes:
    text = name.decode("ascii", "replace")
    return text[10:].strip(), text[:5].strip(), text[5:7].strip(), text[7:10].strip()


def pack(
    names: Sequence[bytes], samples: NDArray[np.float32], start_ns: int, rate_hz: Fraction
) -> Records:
    """`[station, time]` samples, in order of time. What is not finite is left out, as a gap."""
    simple_hz = rate_hz.limit_denominator(max(1, int(_LARGEST_FACTOR / max(float(rate_hz), 1))))
    offset = _PLAIN if simple_hz == rate_hz else _WITH_RATE
    room = (RECORD_BYTES - offset) // 4
    known = np.pad(np.isfinite(samples), ((0, 0), (1, 1)))
    stations, edges = np.nonzero(known[:, 1:] != known[:, :-1])
    parts = sorted(
        (first, station, min(first + room, end))
        for station, (low, end) in zip(
            stations[::2].tolist(), edges.reshape(-1, 2).tolist(), strict=True
        )
        for first in range(low, end, room)
    )
    starts_ns = {first: start_ns + duration_ns(first, rate_hz) for first in {p[0] for p in parts}}
    records = _blank([names[one] for _, one, _ in parts], [starts_ns[one[0]] for one in parts])
    head = headers(records)
    head["samples"] = [end - first for first, _, end in parts]
    head["data_offset"], head["encoding"] = offset, (_FLOAT32, _BIG_ENDIAN, _LOG_LENGTH)
    head["rate_factor"] = min(simple_hz.numerator, _LARGEST_FACTOR)
    head["rate_multiplier"] = 1 if simple_hz.denominator == 1 else -simple_hz.denominator
    if offset == _WITH_RATE:
        head["blockettes"], head["rate_hz"] = 3, float(rate_hz)
        head["blockette_1001"], head["blockette_100"] = (1001, 64), (100, 0)
    for body, (first, station, end) in zip(records[:, offset:].view(">f4"), parts, strict=True):
        body[: end - first] = samples[station, first:end]
    return numbered(records, 1)


def pack_text(codes: Codes, text: bytes, time_ns: int) -> Records:
    room = RECORD_BYTES - _PLAIN
    parts = [text[first : first + room] for first in range(0, len(text), room)]
    records = _blank([name_of(codes)] * len(parts), [time_ns] * len(parts))
    head = headers(records)
    head["samples"], head["data_offset"] = [len(part) for part in parts], _PLAIN
    head["encoding"] = (_TEXT, _BIG_ENDIAN, _LOG_LENGTH)
    for record, part in zip(records, parts, strict=True):
        record[_PLAIN : _PLAIN + len(part)] = np.frombuffer(part, np.uint8)
    return numbered(records, 1)


def numbered(records: Records, first: int) -> Records:
    """In place."""
    headers(records)["sequence"] = [b"%06d" % ((first + n) % 10**6) for n in range(len(records))]
    return records


def spans_ns(records: Records) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The time of each one's first sample, and when the one after its last is due."""
    head = headers(records)
    days = (head["year"].astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64)
    hours = (days + head["day"] - 1) * 24 + head["hour"]
    seconds = (hours * 60 + head["minute"]) * 60 + head["second"]
    starts_ns = ((seconds * 10_000 + head["ticks"]) * 100 + head["microseconds"]) * 1000
    lengths_ns = np.rint(head["samples"] / _rates_hz(head) * NS_PER_S).astype(np.int64)
    return starts_ns, starts_ns + lengths_ns


def is_whole(records: Records) -> NDArray[np.bool_]:
    """False for the zeros that a power cut can leave in a file."""
    return np.asarray(headers(records)["rate_factor"] > 0)


def unpack(records: Records) -> Iterator[SampleRun]:
    """Those of one station, as `pack` made them."""
    if not len(records):
        return
    head, (starts_ns, ends_ns) = headers(records), spans_ns(records)
    rates_hz = _rates_hz(head)
    apart = (np.abs(starts_ns[1:] - ends_ns[:-1]) > 2000) | (np.diff(rates_hz) != 0)
    for first, end in pairwise([0, *(np.flatnonzero(apart) + 1).tolist(), len(records)]):
        body = records[first:end, int(head["data_offset"][first]) :].view(">f4")
        used = np.arange(body.shape[1]) < head["samples"][first:end, None]
        rate_hz = exact_rate(1 / float(rates_hz[first]))
        yield SampleRun(int(starts_ns[first]), rate_hz, body[used].astype(np.float32))


def _rates_hz(head: NDArray[Any]) -> NDArray[np.float64]:
    simple_hz = np.maximum(head["rate_factor"], 1) / np.maximum(-head["rate_multiplier"], 1)
    return np.where(head["data_offset"] == _WITH_RATE, head["rate_hz"], simple_hz)


def _blank(names: Sequence[bytes], starts_ns: Sequence[int]) -> Records:
    records = np.zeros((len(names), RECORD_BYTES), np.uint8)
    head = headers(records)
    microseconds = (np.array(starts_ns, np.int64) + 500) // 1000
    ticks = (microseconds + 50) // 100
    head["microseconds"] = microseconds - 100 * ticks
    seconds, head["ticks"] = np.divmod(ticks, 10_000)
    minutes, head["second"] = np.divmod(seconds, 60)
    hours, head["minute"] = np.divmod(minutes, 60)
    days, head["hour"] = np.divmod(hours, 24)
    years = days.astype("M8[D]").astype("M8[Y]")
    head["year"] = years.astype(np.int64) + 1970
    head["day"] = days - years.astype("M8[D]").astype(np.int64) + 1
    head["quality"], head["name"] = b"D ", names
    head["blockettes"], head["first_blockette"] = 2, 48
    head["blockette_1000"], head["blockette_1001"] = (1000, 56), (1001, 0)
    return records
