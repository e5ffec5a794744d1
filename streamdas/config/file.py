"""Settings as a TOML file that people type."""

import codecs
import difflib
import json
import textwrap
import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from streamdas.config import Settings
from streamdas.errors import ConfigError


def load_settings(path: str | Path | None = None) -> Settings:
    """Read a configuration file, or give the defaults for None. Raises `ConfigError`."""
    if path is None:
        return Settings()
    try:
        return validate_settings(tomllib.loads(_decode(Path(path).read_bytes())))
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from error
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from error
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error


def validate_settings(values: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise ConfigError("; ".join(_explain(item) for item in error.errors())) from error


def template() -> str:
    """A configuration file with every setting explained, and commented out at its default."""
    lines = ["# streamdas settings. Each is shown at its default, or with an example if it has"]
    lines += ["# none. Remove the # before a setting to change it."]
    for name, section in _sections().items():
        lines += ["", f"# {section.__doc__}", f"[{name}]"]
        for key, field in section.model_fields.items():
            value = field.examples[0] if field.examples else field.default
            lines += ["", *(f"## {line}" for line in textwrap.wrap(field.description or "", 96))]
            lines.append(f"# {key} = {json.dumps(value)}")
    return "\n".join(lines) + "\n"


def _decode(raw: bytes) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"line {line} is not UTF-8: save the file as UTF-8") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _sections() -> dict[str, type[BaseModel]]:
    return {name: type(section) for name, section in Settings()}


def _nearest_key(path: list[str]) -> str:
    """The valid key most like an unknown one, in its own section if that has a near one."""
    sections = _sections()
    keys = {key: f"{name}.{key}" for name in sections for key in sections[name].model_fields}
    if path[0] in sections:
        near = {key: f"{path[0]}.{key}" for key in sections[path[0]].model_fields}
    else:
        near = {name: name for name in sections}
    word = path[-1].lower()
    if word in keys and word not in near:
        return keys[word]
    return near[difflib.get_close_matches(word, near, n=1, cutoff=0)[0]]


def _explain(error: ErrorDetails) -> str:
    path = [str(part) for part in error["loc"]]
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        return f"unknown setting {key}; the nearest valid one is {_nearest_key(path)}"
    problem = error["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if isinstance(error["input"], dict):
        return f"[{key}] {problem}"
    if key == "influx.url":  # not echoed, as it may hold a password
        return "influx.url must be http://HOST:PORT or https://..., with no user or password in it"
    return f"{key} = {error['input']!r} is impossible: {problem}"
