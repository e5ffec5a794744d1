"""DAS files of any readable format."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from streamdas.block import Block
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources import dasdae
from streamdas.sources.piece import Piece
from streamdas.sources.timeline import Timeline

_DASDAE = ("DASDAE", "1")
# What stands beside records in a folder, and what copying tools leave while they work.
_NOT_DATA = {".json", ".md", ".txt", ".toml", ".log", ".tmp", ".part", ".partial", ".filepart"}


@dataclass(frozen=True)
class DataFile:
    path: Path
    file_format: tuple[str, str]
    start_ns: int
    last_ns: int

    def pieces(self, settings: SourceSettings) -> Iterator[Piece]:
        """The file's samples, a bounded number at a time. Raises `SourceError`."""
        with _reading(self.path):
            if self.file_format == _DASDAE:
                records = dasdae.records(self.path, settings)
            else:
                from streamdas.sources import vendor

                records = vendor.records(self.path, self.file_format, settings)
            for record in records:
                for piece in record.pieces():
                    yield replace(piece, acquisition=piece.acquisition.with_settings(settings))


def scan(path: Path) -> DataFile:
    """A file's format and time span, without its samples. Raises `SourceError`."""
    with _reading(path):
        with path.open("rb") as file:
            if not file.read(1):
                raise SourceError("it is empty")
        if dasdae.is_dasdae(path):
            file_format, spans = _DASDAE, dasdae.spans_ns(path)
        else:
            from streamdas.sources import vendor  # DASCore takes seconds to import

            file_format = vendor.identify(path)
            spans = vendor.spans_ns(path, file_format)
        if not spans:
            raise SourceError("it holds no samples")
    return DataFile(path, file_format, min(spans)[0], max(last for _, last in spans))


def list_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those that may be data in the folders named, at any depth."""
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            found += sorted(_walk(path))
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
    yield from timeline.finish()


def _walk(folder: Path) -> Iterator[Path]:
    if (folder / "streamdas.sqlite").exists():  # a store kept among the records
        return
    for path in folder.iterdir():
        if path.name.startswith("."):
            continue
        if path.is_dir():
            yield from _walk(path)
        elif path.suffix.lower() not in _NOT_DATA:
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
