"""Secrets. They are no settings, so they cannot reach a log or the store along with those."""

import os
from pathlib import Path

from streamdas.errors import ConfigError


def read_secret(name: str) -> str | None:
    """The environment variable `name`, or the text of the file that `name`_FILE points to."""
    if path := os.environ.get(f"{name}_FILE"):
        try:
            return Path(path).read_text(encoding="utf-8-sig").strip() or None
        except (OSError, UnicodeDecodeError) as error:
            cause = getattr(error, "strerror", "it is not UTF-8 text")
            raise ConfigError(f"cannot read {name}_FILE, {path}: {cause}") from None
    return os.environ.get(name, "").strip() or None
