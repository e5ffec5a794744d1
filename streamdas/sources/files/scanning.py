"""DAS files of any readable format."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from streamdas.block import Block
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.blanks import stretches
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.files import dasdae

# Modules with `spans_ns` and `records`, imported when needed: DASCore and ObsPy take seconds.
_READERS = {"DASDAE": "dasdae", "MSEED": "miniseed", "SEGY": "segy"}
# What stands beside records in a folder, and what copying tools leave while they work.
_NOT_DATA = {".json", ".md", ".txt", ".toml", ".log", ".csv", ".geojson", ".tdms_index"}
_NOT_DATA |= {".tmp", ".part", ".partial", ".filepart"}


@dataclass(frozen=True)
class DataFile:
    path: Path
    file_format: tuple[str, str]
    start_ns: int
    last_ns: int

    @property
    def length_s(self) -> float:
        return (self.last_ns - self.start_ns) / 1e9

    def pieces(self, settings: SourceSettings, from_ns: int | None = None) -> Iterator[Piece]:
        """The file's samples, a bounded number at a time. Raises `SourceError`.

        Pieces that end before `from_ns` are not read.
        """
        has_data = from_ns is not None and from_ns > self.start_ns  # the rest may have had some
        with _reading(self.path):
            for record in _reader(self.file_format).records(self.path, self.file_format, settings):
                for piece in record.pieces(settings, from_ns):
                    has_data = has_data or not all(blank for *_, blank in stretches(piece.data))
                    yield piece
            if not has_data:
                raise SourceError("it holds only zeros or NaN, so nothing was recorded in it")


def scan(path: Path) -> DataFile:
    """A file's format and time span, without its samples. Raises `SourceError`."""
    with _reading(path):
        file_format = _identify(path)
        spans = _reader(file_format).spans_ns(path, file_format)
        if not spans:
            raise SourceError("it holds no samples")
    return DataFile(path, file_format, min(spans)[0], max(last for _, last in spans))


def list_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those that may be data in the folders named, at any depth."""
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            found += sorted(_walk(path, set()))
        elif path.exists():
            found.append(path)
        else:
            raise SourceError(f"{path} does not exist")
    return list(dict.fromkeys(path.absolute() for path in found))


def read_blocks(*paths: str | Path, settings: SourceSettings | None = None) -> Iterator[Block]:
    """Files or folders as the services would get them. Raises `SourceError` at a bad file."""
    settings = settings or SourceSettings()
    timeline = Timeline(settings)
    files = [scan(path) for path in list_files(map(Path, paths))]
    for file in sorted(files, key=lambda file: file.start_ns):
        for piece in file.pieces(settings):
            yield from (item for item in timeline.push(piece) if isinstance(item, Block))
    yield from (item for item in timeline.finish() if isinstance(item, Block))


def _identify(path: Path) -> tuple[str, str]:
    with path.open("rb") as file:
        magic = file.read(8)
    if not magic:
        raise SourceError("it is empty")
    if magic == b"PBUFMETA":
        raise SourceError(
            "it is a Sintela protobuf recording, which no setting makes readable: "
            "export it as HDF5 (PRODML) or SEG-Y"
        )
    if re.fullmatch(rb"[0-9 \0]{6}[DRQM][ \0]", magic):
        return "MSEED", "2"
    if dasdae.is_dasdae(path):
        return "DASDAE", "1"
    from streamdas.sources.files import vendor

    return vendor.identify(path)


def _reader(file_format: tuple[str, str]) -> Any:
    return import_module(
        f"streamdas.sources.files.{_READERS.get(file_format[0].upper(), 'vendor')}"
    )


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    try:
        # A link back up, or a store kept among the records.
        if folder.resolve() in visited or (folder / "streamdas.sqlite").exists():
            return
        visited.add(folder.resolve())
        entries = [(path, path.is_dir(), path.is_file()) for path in folder.iterdir()]
    except FileNotFoundError:  # cleared away since it was listed
        return
    except OSError:  # `scan` will name the cause, and the other folders are still read
        yield folder
        return
    for path, is_folder, is_file in entries:
        if path.name.startswith("."):
            continue
        if is_folder:
            yield from _walk(path, visited)
        elif is_file and path.suffix.lower() not in _NOT_DATA:
            yield path


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except SourceError as error:
        raise SourceError(f"cannot read {path}: {error}") from error
    except Exception as error:  # other people's parsers fail on damaged files in every way
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        raise SourceError(f"cannot read {path}: {' '.join(cause.split())}") from error
