"""The stations' recent miniSEED records, numbered without end, from which clients resume.

Each file is plain miniSEED in order of time, named for the number of its first record. A record
counts only once `HEAD` says so, and after that it never changes.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from streamdas.observatory.miniseed import RECORD_BYTES, Records, as_records, is_whole, spans_ns
from streamdas.store.array_files import check_room
from streamdas.store.keys import Key

_FILES = 16
_LARGEST_FILE_BYTES = 16 * 2**20
_LONGEST_RECORD_NS = 120 * 10**9


class BufferHead(TypedDict):
    next_record: int
    block: int
    """The number in the stream of the last block that is in it."""
    end_ns: int
    """Where that block ends."""
    furthest_ns: int
    """The same, unless the clock has stepped back."""


HEAD = Key[BufferHead](
    "buffer_head", {"next_record": 0, "block": -1, "end_ns": 0, "furthest_ns": 0}
)
SERVED = Key[list[tuple[str, str, str, str]]]("buffer_stations", [])
"""The codes of the stations that are being added."""
SEEDLINK_PORT = Key[int | None]("seedlink_port", None)


class RecordBuffer:
    """One process appends, and any may read."""

    def __init__(self, store: Path) -> None:
        self._folder = store / "seedlink"

    def firsts(self) -> list[int]:
        """The number of each file's first record, oldest first."""
        return sorted(int(path.stem) for path in self._folder.glob("[0-9]*.mseed"))

    def read(self, first: int, end: int, firsts: list[int] | None = None) -> tuple[int, Records]:
        """Records from `first` on, or from the next that is held, with the number of that one.

        They are of one file, so there may be more before `end`.
        """
        firsts = self.firsts() if firsts is None else firsts
        for start in firsts[max(bisect_right(firsts, first) - 1, 0) :]:
            if (first := max(first, start)) >= end:
                break
            with suppress(FileNotFoundError), self._path(start).open("rb") as file:
                file.seek((first - start) * RECORD_BYTES)
                if len(records := as_records(file.read((end - first) * RECORD_BYTES))):
                    return first, records
        return end, as_records(b"")

    def first_reaching(self, time_ns: int, end: int) -> int:
        """A number before which no record reaches a time. It may be too early, but not too late."""
        for first, span_ns in self._spans_ns():
            if span_ns[1] > time_ns:
                return first
        return end

    def within(self, start_ns: int, end_ns: int, end: int) -> Iterator[Records]:
        """Each file that may hold something of a span of time."""
        for first, span_ns in self._spans_ns():
            if span_ns[0] <= end_ns and span_ns[1] > start_ns:
                yield self.read(first, min(end, first + 2 * _LARGEST_FILE_BYTES // 512), [first])[1]

    def cut_back(self, next_record: int) -> None:
        """Drop what was written just before a crash, and never counted."""
        for first in self.firsts():
            path, size = self._path(first), (next_record - first) * RECORD_BYTES
            if size <= 0:
                path.unlink()
            elif path.stat().st_size > size:
                os.truncate(path, size)

    def append(self, first: int, records: Records, max_bytes: int, *, anew: bool) -> None:
        """With `anew` they begin a file, as they must if they are not later than the last."""
        self._folder.mkdir(exist_ok=True)
        check_room(self._folder, records.nbytes)
        firsts, full_bytes = self.firsts(), min(max_bytes // _FILES, _LARGEST_FILE_BYTES)
        path = self._path(firsts[-1] if firsts else first)
        size = path.stat().st_size if firsts else 0
        if anew or size >= full_bytes or size != (first - int(path.stem)) * RECORD_BYTES:
            path = self._path(first)
            self.drop_oldest(self.size_bytes() + full_bytes + records.nbytes - max_bytes)
        with path.open("ab") as file:
            file.write(records.tobytes())

    def size_bytes(self) -> int:
        return sum(map(self._size, self.firsts()))

    def drop_oldest(self, size_bytes: float) -> int:
        """Free so much, but keep the newest file. Gives what was freed."""
        freed = 0
        for first in self.firsts()[:-1]:
            if freed >= size_bytes:
                break
            freed += self._size(first)
            self._path(first).unlink(missing_ok=True)
        return freed

    def _spans_ns(self) -> Iterator[tuple[int, tuple[int, int]]]:
        for first in self.firsts():
            last = first + max(self._size(first) // RECORD_BYTES - 1, 0)
            ends = [self.read(number, number + 1, [first])[1] for number in (first, last)]
            if all(len(one) and is_whole(one).all() for one in ends):
                start_ns, last_ns = (int(spans_ns(one)[0][0]) for one in ends)
                yield first, (start_ns, last_ns + _LONGEST_RECORD_NS)
            elif len(ends[0]):
                yield first, (-(2**63), 2**63 - 1)

    def _size(self, first: int) -> int:
        try:
            return self._path(first).stat().st_size
        except FileNotFoundError:  # retention has just dropped it
            return 0

    def _path(self, first: int) -> Path:
        return self._folder / f"{first:016d}.mseed"
