"""Where an export goes: a file or folder that appears whole or not at all, or standard output."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from streamdas.errors import ConfigError


@contextmanager
def text_output(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        sys.stdout.flush()
        return
    with file_output(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield file


@contextmanager
def file_output(path: Path | None) -> Iterator[Path]:
    """Gives the path of a draft to write."""
    if path is None and sys.stdout.isatty():
        raise ConfigError("this format is not for a terminal: give --output FILE")
    if path is not None and path.is_dir():
        raise ConfigError(f"{path} is a folder: give --output a file's name")
    if path is not None and (path.is_file() or not path.exists()):
        with _beside(path) as draft:
            yield draft
        return
    # A pipe or a device must be written to, not replaced.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "draft"
        yield draft
        sink = path.open("wb") if path else open(sys.stdout.fileno(), "wb", closefd=False)  # noqa: SIM115
        with sink, draft.open("rb") as source:
            shutil.copyfileobj(source, sink)


@contextmanager
def folder_output(path: Path | None) -> Iterator[Path]:
    """The folder must be new or empty, so that two exports never mix."""
    if path is None:
        raise ConfigError("this format has a file for each trace: give --output FOLDER")
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise ConfigError(f"{path} is in use: give --output a new or empty folder")
    with _beside(path) as draft:
        draft.mkdir()
        yield draft


@contextmanager
def _beside(path: Path) -> Iterator[Path]:
    target = path.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".streamdas-", dir=target.parent)
    except OSError as error:
        raise ConfigError(f"cannot write {path}: {error.strerror}") from error
    with scratch as folder:
        draft = Path(folder) / "draft"
        yield draft
        draft.replace(target)
