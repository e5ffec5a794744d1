"""The SDS archive: YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY, as SeisComP lays it out."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from streamdas.observatory import miniseed
from streamdas.observatory.miniseed import RECORD_BYTES, Codes, Records
from streamdas.store.array_files import check_room
from streamdas.store.keys import Key

log = logging.getLogger(__name__)

ARCHIVED = Key("sds_next_record", 0)
"""The number of the first record of the buffer that the archive may lack."""
_DAY_NS = 86_400 * 10**9
_LONGEST_RECORD_NS = 120 * 10**9


def archive(store: Path, records: Records) -> None:
    """Add records in their order. Given the same again, as after a crash, it adds nothing."""
    check_room(store, records.nbytes)
    records = records[miniseed.is_whole(records)]
    head = miniseed.headers(records)
    files, of_record = np.unique(head[["name", "year", "day"]], return_inverse=True)
    for number, (name, year, day) in enumerate(files.tolist()):
        _append(_path(store, miniseed.codes_of(name), year, day), records[of_record == number])


def read_archive(store: Path, codes: Codes, start_ns: int, end_ns: int) -> Iterator[Records]:
    """A station's days that may hold something of a span of time."""
    first, last = (_day_of(one) for one in (start_ns - _LONGEST_RECORD_NS, end_ns))
    for path in sorted((store / "sds").glob(f"*/{codes[0]}/{codes[1]}/{codes[3]}.D/*")):
        if path.name.startswith(".".join(codes) + ".D.") and first <= _dated(path) <= last:
            with suppress(FileNotFoundError):
                yield miniseed.as_records(path.read_bytes())


def drop_oldest_days(store: Path, size_bytes: float) -> int:
    """Free so much if there is so much. Gives what was freed."""
    freed, day = 0, ""
    for path in sorted((store / "sds").glob("*/*/*/*.D/*.D.*"), key=_dated):
        if freed >= size_bytes:
            break
        with suppress(FileNotFoundError):
            freed += path.stat().st_size
            path.unlink()
            day = _dated(path)
    if freed:
        log.info("dropped files of the SDS archive up to day %s to stay within [retention]", day)
    return freed


def _append(path: Path, records: Records) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        size = file.seek(0, 2)
        if size % RECORD_BYTES:
            size = file.truncate(size - size % RECORD_BYTES)
        file.seek(max(size - RECORD_BYTES, 0))
        last = miniseed.as_records(file.read())
        repeated = np.flatnonzero((records == last).all(axis=1) if len(last) else [])
        file.write(records[repeated[-1] + 1 if len(repeated) else 0 :].tobytes())


def _path(store: Path, codes: Codes, year: int, day: int) -> Path:
    folder = store / "sds" / str(year) / codes[0] / codes[1] / f"{codes[3]}.D"
    return folder / f"{'.'.join(codes)}.D.{year}.{day:03d}"


def _dated(path: Path) -> str:
    return path.name[-8:]


def _day_of(time_ns: int) -> str:
    return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=time_ns // _DAY_NS):%Y.%j}"
