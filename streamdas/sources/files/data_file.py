"""One file: what it holds, and its samples."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import xxhash

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.blanks import stretches
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.files.identifying import identify, opened

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DataFile:
    path: Path
    file_format: str
    start_ns: int
    last_ns: int
    channels: int = 0
    """A digest that is the same for files of the same channels."""
    companions: tuple[Path, ...] = ()
    """The files that hold the other channels of the same time."""

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.path, *self.companions

    @property
    def length_s(self) -> float:
        return (self.last_ns - self.start_ns) / 1e9

    def pieces(self, settings: SourceSettings, from_ns: int | None = None) -> Iterator[Piece]:
        """The file's samples, a bounded number at a time. Raises `SourceError`.

        Pieces that end before `from_ns` are not read.
        """
        has_data = from_ns is not None and from_ns > self.start_ns  # the rest may have had some
        with (
            _reading(self.path, self.file_format),
            opened(self.path, self.file_format, settings, self.companions) as records,
        ):
            for record in records:
                for piece in record.pieces(settings, from_ns):
                    has_data = has_data or not all(blank for *_, blank in stretches(piece.data))
                    yield piece
            if not has_data:
                raise SourceError("it holds only zeros or NaN, so nothing was recorded in it")


def scan(path: Path, settings: SourceSettings | None = None) -> DataFile:
    """A file's format and time span, without its samples. Raises `SourceError`.

    Bare arrays, and files of several zones, need the settings for that.
    """
    # Neither changes the span, so the lack of them is reported when the samples are read.
    settings = (settings or SourceSettings()).model_copy(
        update={"channel_spacing_m": 1.0, "quantity": "strain_rate"}
    )
    with _reading(path, "HDF5"):
        file_format = identify(path)
    with _reading(path, file_format), opened(path, file_format, settings) as records:
        first = records[0]
        digest = xxhash.xxh64(first.distances_m.round(1).tobytes() + first.channel_codes.encode())
        last_ns = max(record.clock.last_ns for record in records)
        return DataFile(path, file_format, first.clock.start_ns, last_ns, digest.intdigest())


@contextmanager
def _reading(path: Path, file_format: str) -> Iterator[None]:
    try:
        yield
    except SourceError as error:
        raise SourceError(f"cannot read {path}: {' '.join(str(error).split())}") from error
    except MemoryError as error:
        raise SourceError(f"cannot read {path}: it does not fit in memory") from error
    except Exception as error:  # parsers fail in every way on what they do not expect
        log.debug("while reading %s", path, exc_info=True)
        cause = f"it is not laid out as {file_format} files are known to be, or is cut short"
        if isinstance(error, OSError) and error.errno:
            cause = os.strerror(error.errno)
        raise SourceError(f"cannot read {path}: {cause}") from error
