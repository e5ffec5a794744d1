"""The adapter's recent messages on disk, one file each."""

import os
import sys
import threading
from pathlib import Path

_MAX_MESSAGES = 86_400  # a day of blocks: small cables would otherwise fill the folder with files
_LARGE_BYTES = 2**20
_WRITTEN_AFTER = 4  # messages


class Spool:
    """A bounded run of numbered messages. One thread appends; any may read."""

    def __init__(self, folder: Path, max_bytes: int, next_sequence: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self.max_bytes = max_bytes
        self._lock = threading.Lock()
        self._sizes: dict[int, int] = {}
        for path in sorted(folder.glob("[0-9]*.sdas")):
            if int(path.stem) < next_sequence:
                self._sizes[int(path.stem)] = _on_disk(path.stat().st_size)
            else:  # written just before a crash, and never published
                path.unlink()
        self._bytes = sum(self._sizes.values())

    def make_room(self, size_bytes: int) -> None:
        """Drop the oldest messages until one more of this size fits."""
        while self._sizes and (
            self._bytes + _on_disk(size_bytes) > self.max_bytes or len(self._sizes) >= _MAX_MESSAGES
        ):
            self.drop_before(next(iter(self._sizes)) + 1)

    def append(self, sequence: int, raw: bytes | bytearray) -> None:
        self.make_room(len(raw))
        self._path(sequence).write_bytes(raw)
        if len(raw) > _LARGE_BYTES:
            self._release(sequence)
            self._release(sequence - _WRITTEN_AFTER)
        with self._lock:
            self._bytes += _on_disk(len(raw)) - self._sizes.get(sequence, 0)
            self._sizes[sequence] = _on_disk(len(raw))

    def drop_before(self, sequence: int) -> None:
        with self._lock:
            while self._sizes and (oldest := next(iter(self._sizes))) < sequence:
                self._bytes -= self._sizes.pop(oldest)
                self._path(oldest).unlink(missing_ok=True)

    def read(self, sequence: int) -> bytes | None:
        """None if the message is no longer held."""
        try:
            return self._path(sequence).read_bytes()
        except FileNotFoundError:
            return None

    def first_after(self, sequence: int) -> int | None:
        with self._lock:
            return next((held for held in self._sizes if held > sequence), None)

    def holds(self, message_bytes: int) -> int:
        """How many messages of a size fit."""
        return min(self.max_bytes // _on_disk(max(message_bytes, 1)), _MAX_MESSAGES)

    def _release(self, sequence: int) -> None:
        """Linux starts to write a file out, and frees the pages of it that it has written.

        The spool then goes through the same few pages, and does not fill the memory.
        """
        if sys.platform == "linux" and self._path(sequence).exists():
            with self._path(sequence).open("rb", buffering=0) as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def _path(self, sequence: int) -> Path:
        return self._folder / f"{sequence:016d}.sdas"


def _on_disk(size_bytes: int) -> int:
    """A file takes whole pages."""
    return size_bytes + -size_bytes % 4096
