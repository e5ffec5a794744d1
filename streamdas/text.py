"""Text files as editors and spreadsheets save them."""

import codecs
from pathlib import Path

from streamdas.errors import ConfigError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bounded(path: str | Path, limit_bytes: int) -> bytes:
    """A file that people write. One too large to be that is a `ConfigError`, and is not read."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(limit_bytes + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from error
    if len(raw) > limit_bytes:
        raise ConfigError(f"{path}: it is over the limit of {limit_bytes / 2**20:g} MiB")
    return raw


def decode_text(raw: bytes, fallback: str | None = None) -> str:
    """UTF-8, -16 or -32 with any line ending. Anything else is `fallback`, or a `ConfigError`."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ConfigError("it is a workbook or an archive, not text: save it as UTF-8 text")
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None or encoding != "utf-8":
            line = raw.count(b"\n", 0, error.start) + 1
            problem = f"line {line} is not {encoding.upper()}: save the file as UTF-8"
            raise ConfigError(problem) from error
        text = raw.decode(fallback, errors="replace")
    # Joined files have marks in the middle, and DOS tools end theirs with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:200]
    for parity, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[parity::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"
