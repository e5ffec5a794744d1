"""Arrays on disk: HDF5 files that appear whole or not at all, and blobs for SQLite."""

import errno
import io
import mmap
import os
import shutil
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xxhash

from streamdas.arrays import Arrays
from streamdas.errors import DamageError, DiskFullError, StoreError
from streamdas.store.database import FORMAT_VERSION

if TYPE_CHECKING:  # most commands read only the catalogues, and need not wait for it
    import h5py

RESERVE_BYTES = 16 * 2**20
"""Left to SQLite when the disk fills, so that the alert can still be recorded."""
_SLAB_BYTES = 16 * 2**20
_NO_DAMAGE = (errno.EACCES, errno.EMFILE, errno.ENFILE, errno.ENOMEM)


def has_room(folder: Path, size_bytes: int) -> bool:
    return shutil.disk_usage(folder).free >= size_bytes + RESERVE_BYTES


def check_room(folder: Path, size_bytes: int) -> None:
    if not has_room(folder, size_bytes):
        raise DiskFullError(f"the disk that holds {folder} is full")


def write_arrays(
    path: Path, arrays: Arrays, *, seldom_read: bool = False, checked: bool = False
) -> None:
    """Names with a slash become groups.

    A file that is `checked` has a checksum, as HDF5 does not notice damage within an array.
    """
    import h5py

    draft = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        check_room(path.parent, sum(array.nbytes for array in arrays.values()))
        with h5py.File(draft, "w", locking=False) as file:
            file.attrs["format_version"] = FORMAT_VERSION
            if checked:
                file.attrs["checksum"] = _checksum(arrays)
            for name, array in arrays.items():
                if array.dtype.kind == "U":
                    file[name] = array.astype(h5py.string_dtype())
                elif (pages := _read_only_map(array)) is not None:
                    _write_mapped(file, name, array, pages)
                elif seldom_read and array.nbytes > 2 * _SLAB_BYTES and sys.platform == "linux":
                    _write_uncached(file, name, array)
                else:
                    file[name] = array
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        kind = DiskFullError if error.errno in (errno.ENOSPC, errno.EDQUOT) else StoreError
        raise kind(f"cannot write {path}: {error.strerror or error}") from error


def _read_only_map(array: np.ndarray) -> mmap.mmap | None:
    base = array.base
    while isinstance(base, np.ndarray):
        base = base.base
    return base if isinstance(base, mmap.mmap) and not array.flags.writeable else None


def _write_mapped(file: "h5py.File", name: str, array: np.ndarray, pages: mmap.mmap) -> None:
    """A slab at a time, giving back its pages, so that a long record is never all in memory."""
    dataset = file.create_dataset(name, array.shape, array.dtype)
    rows = max(1, _SLAB_BYTES * len(array) // array.nbytes)
    for first in range(0, len(array), rows):
        dataset[first : first + rows] = array[first : first + rows]
        pages.madvise(mmap.MADV_DONTNEED)


def _write_uncached(file: "h5py.File", name: str, array: np.ndarray) -> None:
    """A slab at a time through the same few pages, rather than pushing all else out of memory."""
    dataset, descriptor = (
        file.create_dataset(name, array.shape, array.dtype),
        file.id.get_vfd_handle(),
    )
    rows = max(1, _SLAB_BYTES * len(array) // array.nbytes)
    for first in range(0, len(array), rows):
        dataset[first : first + rows] = array[first : first + rows]
        os.fdatasync(descriptor)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def open_arrays(path: Path) -> Iterator["h5py.File"]:
    """For reading parts of large arrays. A missing file raises `FileNotFoundError`."""
    import h5py

    with _explained(path), h5py.File(path, "r", locking=False) as file:
        _check_format(path, file.attrs["format_version"])
        yield file


def read_arrays(
    path: Path, names: Sequence[str] | None = None, optional: Sequence[str] = ()
) -> Arrays:
    """All of a file's arrays, or those named and any of the `optional` ones that it has."""
    from streamdas.store.quick_hdf5 import QuickFile

    with _explained(path), closing(QuickFile(path)) as file:
        _check_format(path, file.attribute("format_version"))
        if names is not None:
            return {name: file.read(name) for name in [*names, *filter(file.has, optional)]}
        arrays = {name: file.read(name) for name in file.names()}
        if file.has_attribute("checksum") and file.attribute("checksum") != _checksum(arrays):
            raise DamageError(f"cannot read {path}: it does not hold what was written")
        return arrays


def _check_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(f"{path} is of a newer format: upgrade streamdas")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise
    except (OSError, KeyError, RuntimeError) as error:  # h5py's, for a spoilt header or index
        kind = StoreError if getattr(error, "errno", None) in _NO_DAMAGE else DamageError
        raise kind(f"cannot read {path}: {' '.join(str(error).split())}") from error


def _checksum(arrays: Arrays) -> np.uint64:
    digest = xxhash.xxh3_64()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.shape}".encode())
        is_text = array.dtype.kind in "SU"
        digest.update(repr(array.tolist()).encode() if is_text else array.ravel().view("u1").data)
    return np.uint64(digest.intdigest())


def pack(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack(blob: bytes) -> Arrays:
    try:
        with np.load(io.BytesIO(blob), allow_pickle=False) as file:
            return dict(file)
    except (ValueError, EOFError, OSError, zipfile.BadZipFile) as error:
        raise DamageError(f"stored arrays cannot be read: {error}") from error
