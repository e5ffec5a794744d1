"""The one kind of damage on which the HDF5 library never returns, rather than failing."""

import re
import struct
from pathlib import Path

from streamdas.errors import SourceError

_HEAP = re.compile(b"GCOL\x01")
_ENTRY = struct.Struct("<H6xQ")  # an object's number and size; a heap's own size sits alike
_ENDS_BYTES = 4 * 2**20


def check_heaps(raw: bytes) -> None:
    """Refuse a heap of strings whose free space has no size, as when it was zeroed."""
    for found in _HEAP.finditer(raw, 0, max(len(raw) - _ENTRY.size, 0)):
        end = min(found.start() + _ENTRY.unpack_from(raw, found.start())[1], len(raw))
        at = found.start() + _ENTRY.size
        while at + _ENTRY.size <= end:
            number, size = _ENTRY.unpack_from(raw, at)
            # The library's sum wraps at 64 bits.
            step = (_ENTRY.size + -(-size // 8) * 8) % 2**64 if number else size
            if step == 0:
                raise SourceError("its HDF5 text attributes are damaged")
            at += step


def check_file_heaps(path: Path) -> None:
    """Only the two ends are read: attributes are written before the samples or after them."""
    with path.open("rb") as file:
        if not (head := file.read(_ENDS_BYTES)).startswith(b"\x89HDF"):
            return
        check_heaps(head)
        file.seek(max(path.stat().st_size - _ENDS_BYTES, len(head)))
        check_heaps(file.read(_ENDS_BYTES))
