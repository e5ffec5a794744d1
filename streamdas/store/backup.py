"""A consistent copy of a store that is in use.

The services write a file before the row that names it, and delete it only after. So the files as
they are while nobody can commit, with the catalogues of that moment, are what a kill would leave.
The bulk is copied beforehand, and writers wait only while the files that changed are opened.
"""

import os
import resource
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import xxhash

from streamdas.errors import StoreError
from streamdas.store import drafts
from streamdas.store.array_files import check_room
from streamdas.store.database import FILE_NAME, Database

_LEFT_OUT = {"locks", "ballast", "parts", "early.h5", "early.taken", "lost+found", drafts.FOLDER}
_CHUNK_BYTES = 2**22
_FEW_FILES = 50
_MOST_ROUNDS = 10

_Version = tuple[int, int, int]


@dataclass(frozen=True)
class Copied:
    version: _Version
    digest: str

    @property
    def size_bytes(self) -> int:
        return self.version[1]


def copy_store(
    folder: Path, to: Path, progress: Callable[[int, int], None] = lambda done, total: None
) -> dict[str, Copied]:
    """Into an empty folder. Gives each file but the catalogues, by its path in the store."""
    copied: dict[str, Copied] = {}
    with Database(folder) as database, ExitStack() as opened:
        for _ in range(_MOST_ROUNDS):
            changed = _changed(_versions(folder, to), copied)
            if len(changed) <= _FEW_FILES and copied:
                break
            check_room(to, sum(version[1] for version in changed.values()))
            for done, name in enumerate(changed):
                progress(done, len(changed))
                with suppress(FileNotFoundError), (folder / name).open("rb") as file:
                    copied[name] = _copy(file, to / name)
        with database.writers_held():
            database.begin_snapshot()
            present, files = _versions(folder, to), {}
            if (
                len(changed := _changed(present, copied))
                > resource.getrlimit(resource.RLIMIT_NOFILE)[0] / 2
            ):
                raise StoreError(f"the store in {folder} changes faster than it can be copied")
            for name in changed:
                with suppress(FileNotFoundError):
                    files[name] = opened.enter_context((folder / name).open("rb"))
        copied |= {name: _copy(file, to / name) for name, file in files.items()}
        database.copy_to(to / FILE_NAME)
    for name in copied.keys() - present.keys():
        (to / name).unlink()
        del copied[name]
    return copied


def verify(folder: Path, copied: dict[str, Copied]) -> None:
    """Read everything back. Raises `StoreError`."""
    for name, expected in copied.items():
        with (folder / name).open("rb") as file:
            if _digest(_chunks(file)) != expected.digest:
                raise StoreError(f"the copy of {name} differs from what was read: check the disk")
    with Database(folder) as database:
        if (verdict := database.value("PRAGMA integrity_check")) != "ok":
            raise StoreError(f"the store's catalogues are damaged: {verdict}")
        named = database.rows(
            "SELECT path FROM substacks UNION "
            "SELECT json_extract(value, '$') FROM meta WHERE key LIKE 'library/%'"
        )
    if missing := [row[0] for row in named if row[0] not in copied]:
        raise StoreError(f"the store names {missing[0]}, which is not there")


def _versions(folder: Path, to: Path) -> dict[str, _Version]:
    """A folder may be a link to a larger disk."""
    found, seen = {}, {to.resolve()}
    for parent, folders, names in os.walk(folder, onerror=_refuse, followlinks=True):
        if (real := Path(parent).resolve()) in seen:  # the copy itself, or a loop of links
            folders.clear()
            continue
        seen.add(real)
        if Path(parent) == folder:
            folders[:] = [name for name in folders if name not in _LEFT_OUT]
            names = [one for one in names if one not in _LEFT_OUT and not one.startswith(FILE_NAME)]
            for path in (folder / name for name in names):
                if path.is_symlink() and not path.exists():
                    raise StoreError(f"{path} is a link to {path.readlink()}, which is not there")
        prefix = str(Path(parent).relative_to(folder)).removeprefix(".")
        for name in names:
            if not name.startswith("."):  # a draft of a file
                with suppress(FileNotFoundError):
                    found[f"{prefix}/{name}".lstrip("/")] = _version(os.stat(f"{parent}/{name}"))  # noqa: PTH116
    return found


def _refuse(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):  # which was only just deleted
        raise StoreError(f"cannot copy {error.filename}: {error.strerror}") from error


def _version(status: os.stat_result) -> _Version:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _changed(present: dict[str, _Version], copied: dict[str, Copied]) -> dict[str, _Version]:
    return {
        name: version
        for name, version in sorted(present.items())
        if name not in copied or copied[name].version != version
    }


def _copy(file: BinaryIO, to: Path) -> Copied:
    status = os.fstat(file.fileno())
    to.parent.mkdir(parents=True, exist_ok=True)
    digest = xxhash.xxh3_128()
    with to.open("wb") as copy:
        for chunk in _chunks(file):
            digest.update(chunk)
            copy.write(chunk)
        copy.flush()
        os.fsync(copy.fileno())
    os.utime(to, ns=(status.st_atime_ns, status.st_mtime_ns))
    return Copied(_version(status), digest.hexdigest())


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: file.read(_CHUNK_BYTES), b"")


def _digest(chunks: Iterator[bytes]) -> str:
    digest = xxhash.xxh3_128()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()
