"""The room that a store takes, and telling a full disk from other faults."""

import errno
import os
import sqlite3
from pathlib import Path

from streamdas.errors import DiskFullError, StoreError
from streamdas.store.array_files import has_room


def size_bytes(folder: Path | str) -> int:
    """But for a draft of new results, which is soon gone and must not cost its waveforms."""
    try:
        with os.scandir(folder) as found:
            entries = [entry for entry in found if entry.name != "reanalysis"]
    except (FileNotFoundError, PermissionError):
        return 0
    return sum(
        size_bytes(entry.path) if entry.is_dir(follow_symlinks=False) else file_bytes(entry)
        for entry in entries
    )


def file_bytes(path: Path | os.DirEntry[str]) -> int:
    try:
        return max((status := path.stat()).st_size, 512 * status.st_blocks)
    except FileNotFoundError:  # the services rename and delete as we look
        return 0


def is_for_lack_of_room(error: BaseException, folder: Path) -> bool:
    """Then the same thing should be tried again when there is room."""
    if isinstance(error, DiskFullError):
        return True
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return True
    code = getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, StoreError) and (
        code == sqlite3.SQLITE_FULL or (code == sqlite3.SQLITE_IOERR and not has_room(folder, 0))
    )
