"""Telling a full disk from other faults."""

import errno
import sqlite3
from pathlib import Path

from streamdas.errors import DiskFullError, StoreError
from streamdas.store.array_files import has_room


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
