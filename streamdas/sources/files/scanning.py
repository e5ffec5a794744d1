"""DAS files of any readable format."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

from streamdas.block import Block
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.files.data_file import DataFile, scan
from streamdas.sources.files.one_cable import check_one_cable, join_channels

__all__ = ["DataFile", "list_files", "one_stream", "read_blocks", "scan"]

log = logging.getLogger(__name__)

# What stands beside records in a folder, and what copying tools leave while they work.
_NOT_DATA = {".json", ".md", ".txt", ".toml", ".log", ".csv", ".geojson", ".tdms_index"}
_NOT_DATA |= {".kml", ".kmz", ".gpx", ".xlsx", ".xml", ".pdf", ".png", ".jpg"}
_NOT_DATA |= {".tmp", ".part", ".partial", ".filepart"}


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


def one_stream(files: list[DataFile], settings: SourceSettings) -> list[DataFile]:
    """In order of time, with files of one channel each joined. Two cables are a `SourceError`."""
    joined = join_channels(files)
    check_one_cable(joined, settings)
    return joined


def read_blocks(*paths: str | Path, settings: SourceSettings | None = None) -> Iterator[Block]:
    """Read files or folders as the monitor would, in order of time.

    Parameters
    ----------
    *paths
        Files in any format that streamdas reads, or folders of them.
    settings
        What the files leave unsaid, such as the scale, and the working rate in hertz.

    Returns
    -------
    iterator of Block
        Strain rate at the working rate, a second at a time.

    Raises
    ------
    SourceError
        At a file that cannot be read.

    Examples
    --------
    >>> import tempfile
    >>> from streamdas_simulators import Scenario, write_files
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     files = write_files(Scenario(channels=8, rate_hz=500, duration_s=3), folder)
    ...     blocks = list(read_blocks(*files))
    >>> float(blocks[0].rate_hz), blocks[0].data.shape
    (100.0, (100, 8))
    """
    settings = settings or SourceSettings()
    timeline, said = Timeline(settings), set[str]()
    files = [scan(path, settings) for path in list_files(map(Path, paths))]
    for file in one_stream(files, settings):
        for piece in file.pieces(settings):
            for note in sorted({*piece.acquisition.assumed} - said):
                log.warning("%s", note)
                said.add(note)
            yield from (item for item in timeline.push(piece) if isinstance(item, Block))
    yield from (item for item in timeline.finish() if isinstance(item, Block))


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
