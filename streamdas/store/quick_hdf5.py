"""Reading whole arrays through h5py's low level, which is several times as fast for small ones.

Years of events are tens of thousands of small files, and most of the time goes into opening.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np
from h5py import h5a, h5d, h5f, h5o, h5p, h5s, h5t
from numpy.typing import NDArray

_MAPPED_BYTES = 512 * 2**20
_ACCESS = h5p.create(h5p.FILE_ACCESS)
_ACCESS.set_file_locking(False, ignore_when_disabled=False)  # as h5py's `locking=False`
_KINDS: dict[bytes, tuple[np.dtype[Any], h5t.TypeID]] = {}


class QuickFile:
    """It raises what `h5py.File` would."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = h5f.open(os.fsencode(path), h5f.ACC_RDONLY, _ACCESS)

    def names(self) -> list[str]:
        """Of all arrays, with a slash after each group."""
        found = []

        def note(name: bytes, info: h5o.ObjInfo) -> None:
            if info.type == h5o.TYPE_DATASET:
                found.append(name.decode())

        h5o.visit(self._file, note, info=True)
        return found

    def has(self, name: str) -> bool:
        return bool(self._file.links.exists(name.encode()))

    def has_attribute(self, name: str) -> bool:
        return bool(h5a.exists(self._file, name.encode()))

    def attribute(self, name: str) -> int:
        """One that is a whole number, and not negative."""
        attribute, value = h5a.open(self._file, name.encode()), np.zeros((), np.uint64)
        if attribute.shape != ():
            raise OSError(f"its {name} is not a number")
        attribute.read(value, h5t.NATIVE_UINT64)
        return int(value)

    def read(self, name: str) -> NDArray[Any]:
        dataset = h5d.open(self._file, name.encode())
        shape, (dtype, in_memory) = dataset.get_space().shape, _kind(dataset.get_type())
        if dataset.get_storage_size() > _MAPPED_BYTES and (offset := dataset.get_offset()):
            # The system can then page a great earthquake in and out. Changes never reach the file.
            return np.asarray(np.memmap(self._path, dtype, "c", offset, shape))
        array = np.empty(shape, dtype)
        if array.size:
            dataset.read(h5s.ALL, h5s.ALL, array, in_memory)
        if dtype.kind != "O":
            return array
        return np.array([text.decode() for text in array.flat], str).reshape(shape)

    def close(self) -> None:
        self._file.close()


def _kind(stored: h5t.TypeID) -> tuple[np.dtype[Any], h5t.TypeID]:
    if (key := stored.encode()) not in _KINDS:
        _KINDS[key] = stored.dtype, h5t.py_create(stored.dtype)
    return _KINDS[key]
