"""The samples of records that are still open, on disk so that a long one takes no memory.

Each is a file of bare float32 rows. None is synced, as a restart makes it again from the spool.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamdas.errors import StoreError
from streamdas.store.array_files import check_room

_FOLDER = "recording"


def append(store: Path, onset_ns: int, rows: NDArray[np.float32]) -> None:
    path = _path(store, onset_ns)
    try:
        path.parent.mkdir(exist_ok=True)
        check_room(path.parent, rows.nbytes)
        with path.open("ab") as file:
            file.write(rows.data)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror or error}") from error


def mapped(
    store: Path, onset_ns: int, shape: tuple[int, int], *, writable: bool = False
) -> NDArray[np.float32] | None:
    """The first rows, or None if they are not there. They outlive the file, and never change it."""
    try:
        with _path(store, onset_ns).open("rb") as file:
            if file.seek(0, 2) < 4 * shape[0] * shape[1]:
                return None
            return np.memmap(file, np.float32, "c" if writable else "r", shape=shape)
    except FileNotFoundError:
        return None


def discard(store: Path, onset_ns: int) -> None:
    _path(store, onset_ns).unlink(missing_ok=True)


def discard_all(store: Path) -> None:
    for path in (store / _FOLDER).glob("*.f32"):
        path.unlink(missing_ok=True)


def _path(store: Path, onset_ns: int) -> Path:
    return store / _FOLDER / f"{onset_ns}.f32"
