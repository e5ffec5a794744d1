"""A folder that an interrogator writes files into."""

import time
from pathlib import Path

from streamdas.sources.files.scanning import list_files

Signature = tuple[int, int]
"""A file's size and modification time."""


def signature(path: Path) -> Signature | None:
    """None if the file has gone."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns


class FolderWatcher:
    """Offers each version of each file once, after it has stopped changing.

    Only our own clock says how long that has been: a copied file can carry any date.
    """

    def __init__(self, folder: Path, settle_s: float) -> None:
        self._folder = folder
        self._settle_s = settle_s
        self._seen: dict[Path, tuple[Signature, float | None]] = {}

    def poll(self) -> list[Path]:
        now_s, ready, seen = time.monotonic(), [], {}
        for path in list_files([self._folder]):
            if (current := signature(path)) is None:
                continue
            before, since_s = self._seen.get(path, (None, None))
            if current != before:
                since_s = now_s
            elif since_s is not None and now_s - since_s >= self._settle_s:
                ready.append(path)
                since_s = None
            seen[path] = (current, since_s)
        self._seen = seen
        return ready
