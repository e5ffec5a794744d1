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
from streamdas.times import NS_PER_S, iso

log = logging.getLogger(__name__)

UNDER_FILTER_NS = 2 * NS_PER_S
"""Data this near the published end is read again, to fill the filter as it was."""

Signature = tuple[int, int] | None


class FileList:
    """`end_ns` is always where the published data ends."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def is_done(self, path: Path, end_ns: int | None) -> bool:
        sql = "SELECT * FROM files WHERE path = ? AND problem IS NULL"
        row = self._database.row(sql, str(path))
        if row is None or (row["size"], row["modified_ns"]) != signature(path):
            return False
        return bool(row["last_ns"] < (end_ns or 0) - UNDER_FILTER_NS)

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
        with self._database.transaction():
            for row in self._database.rows("SELECT path FROM files"):
                if not Path(row["path"]).exists():
                    self._database.execute("DELETE FROM files WHERE path = ?", row["path"])

    def _note(self, path: Path, seen: Signature, last_ns: int | None, problem: str | None) -> None:
        size, modified_ns = seen or (0, 0)
        columns = {"size": size, "modified_ns": modified_ns, "last_ns": last_ns}
        self._database.insert("files", "REPLACE", path=str(path), problem=problem, **columns)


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
