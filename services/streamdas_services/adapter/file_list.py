"""The store's list of the files that were read, and of those that could not be."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from streamdas.errors import SourceError
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.files.folder import signature
from streamdas.sources.files.scanning import DataFile
from streamdas.store.database import Database
from streamdas.store.runtime import files
from streamdas.times import NS_PER_S, iso

log = logging.getLogger(__name__)

UNDER_FILTER_NS = 2 * NS_PER_S
"""Data this near the published end is read again, to fill the filter as it was."""

_SET_ASIDE = "set aside"

Signature = tuple[int, int] | None


class FileList:
    """`end_ns` is always where the published data ends."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def is_done(self, path: Path, end_ns: int | None) -> bool:
        note = self._current_note(path)
        if note is None or note.last_ns is None:
            return False
        return note.last_ns < (end_ns or 0) - UNDER_FILTER_NS

    def was_read(self, path: Path) -> bool:
        return (note := self._current_note(path)) is not None and note.problem is None

    def is_set_aside(self, path: Path) -> bool:
        """For good: when its time comes, it would take the place of the right file."""
        note = self._current_note(path)
        return note is not None and (note.problem or "").startswith(_SET_ASIDE)

    def set_aside(self, path: Path, why: str) -> None:
        self.pass_over(path, f"{_SET_ASIDE} {path}: {why}")

    def read_beyond(self, time_ns: int) -> list[Path]:
        return files.read_beyond(self._database, time_ns)

    @staticmethod
    def why_too_late(file: DataFile, end_ns: int | None) -> str | None:
        if end_ns is None or file.last_ns >= end_ns - UNDER_FILTER_NS:
            return None
        times = f"it ends at {iso(file.last_ns)}, and the store is at {iso(end_ns)}"
        return f"passed over {file.path}: {times}"

    def note_read(self, file: DataFile, seen: Signature) -> None:
        self._note(file.path, seen, file.last_ns, None)
        for path in file.companions:
            self._note(path, signature(path), file.last_ns, None)

    def pass_over(self, path: Path, problem: str) -> None:
        log.warning("%s", problem)
        self._note(path, signature(path), None, problem)

    def forget_missing(self) -> None:
        files.forget_missing(self._database)

    def _current_note(self, path: Path) -> files.FileNote | None:
        note = files.read_note(self._database, path)
        return note if note and (note.size, note.modified_ns) == signature(path) else None

    def _note(self, path: Path, seen: Signature, last_ns: int | None, problem: str | None) -> None:
        size, modified_ns = seen or (0, 0)
        files.write_note(self._database, path, files.FileNote(size, modified_ns, last_ns, problem))


@contextmanager
def passing_over(path: Path, timeline: Timeline, note: Callable[[str], None]) -> Iterator[None]:
    """A bad file stops nothing. Its problem is noted, and it is blamed for the gap it leaves."""
    try:
        yield
    except SourceError as error:
        timeline.blame(f"{path.name} could not be used")
        note(str(error))


def in_order(file: DataFile) -> tuple[int, int]:
    return file.start_ns, file.last_ns
