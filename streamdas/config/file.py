"""Settings as a TOML file that people type."""

import difflib
import json
import re
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from streamdas.config import Settings
from streamdas.config.section import Section
from streamdas.errors import ConfigError
from streamdas.text import decode_text, read_bounded

_MAX_BYTES = 2**20
_MAX_DEPTH = 16
_MAX_PROBLEMS = 10
_KEY = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?m)(?:^[ \t\[]*+|[{{,])(?:{_KEY}\.){{{_MAX_DEPTH}}}")
_SLIPS = (
    (r"[\u2018-\u201f]", 'use straight quotes (")'),
    (r"[\u00a0\u200b\u202f]", "it holds a no-break or invisible space"),
    (r"[\u2212\u2013]", "use a plain minus (-)"),
    (r'"[^"]*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
)
_PLAIN_WORDS = {
    "tuple_type": "it must be a list",
    "model_type": "it must be a table",
    "path_type": "it must be a path in quotes",
}


def load_settings(path: str | Path | None = None) -> Settings:
    """Read a configuration file.

    Parameters
    ----------
    path
        A TOML file, or None for the defaults. Relative paths in it start from its folder.

    Returns
    -------
    Settings
        The file's values, and the default of each setting that it leaves out.

    Raises
    ------
    ConfigError
        If a key is unknown or a value is impossible.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile("w") as file:
    ...     print("source.scale = 1e-9", file=file, flush=True)
    ...     load_settings(file.name).source.scale
    1e-09
    """
    if path is None:
        return Settings()
    raw = read_bounded(path, _MAX_BYTES)
    try:
        settings = validate_settings(_parse(decode_text(raw)))
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error
    return _with_paths_from(Path(path).absolute().parent, settings)


def _with_paths_from(folder: Path, settings: Settings) -> Settings:
    cable, hv = settings.cable, settings.hv
    if cable.geometry is not None:
        cable = cable.model_copy(update={"geometry": folder / cable.geometry})
    if hv.response is not None:
        hv = hv.model_copy(update={"response": folder / hv.response})
    if hv.seismometer is not None and hv.seedlink is None:
        hv = hv.model_copy(update={"seismometer": str(folder / hv.seismometer)})
    return settings.model_copy(update={"cable": cable, "hv": hv})


def validate_settings(values: dict[str, Any]) -> Settings:
    try:
        # Strictly, or true would pass for 1; as JSON, where a list still passes for a tuple.
        return Settings.model_validate_json(json.dumps(values, default=str), strict=True)
    except ValidationError as error:
        raise ConfigError(
            "; ".join(_explain(item) for item in error.errors()[:_MAX_PROBLEMS])
        ) from error


def template() -> str:
    """A configuration file with every setting explained, and commented out at its default."""
    lines = ["## streamdas settings. Each is shown at its default, or with an example if it has"]
    lines += ["## none. Remove the # before a setting to change it."]
    for name, section in Settings():
        lines += ["", *_comment((section.__doc__ or "").partition("\n")[0]), f"[{name}]"]
        # Lists of tables go last, because every key below one belongs to it.
        fields = type(section).model_fields.items()
        for key, field in sorted(fields, key=lambda item: _table(item[1]) is not None):
            lines += ["", *_comment(field.description), *_example(name, key, field)]
    return "\n".join(lines) + "\n"


def _parse(text: str) -> dict[str, Any]:
    too_deep = ConfigError(f"it is nested more than {_MAX_DEPTH} deep, which no setting is")
    if _LONG_KEY.search(text):  # the parser's time grows with the square of a key's depth
        raise too_deep
    try:
        level: list[Any] = [values := tomllib.loads(text)]
    except RecursionError as error:
        raise too_deep from error
    except ValueError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        advice = next((f": {fix}" for slip, fix in _SLIPS if re.search(slip, line)), "")
        raise ConfigError(f"not valid TOML: {error}{advice}") from error
    for _ in range(_MAX_DEPTH):
        lists = (item.values() if isinstance(item, dict) else item for item in level)
        level = [inner for items in lists for inner in items if isinstance(inner, dict | list)]
    if level:
        raise too_deep
    return values


def _comment(text: str | None) -> list[str]:
    return [f"## {line}" for line in textwrap.wrap(" ".join((text or "").split()), 96)]


def _example(section: str, key: str, field: FieldInfo) -> Iterator[str]:
    value = field.examples[0] if field.examples else field.default
    table = _table(field)
    if table is None:
        yield f"# {key} = {json.dumps(value)}"
        return
    yield from _comment(f"Repeat the table for each. Its keys: {', '.join(table.model_fields)}.")
    for item in value:
        yield f"# [[{section}.{key}]]"
        yield from (f"# {name} = {json.dumps(setting)}" for name, setting in item.items())


def _table(field: FieldInfo) -> type[Section] | None:
    """The section that a field holds, alone or in a list."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _keys(section: type[Section], path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key, field in section.model_fields.items():
        yield (*path, key)
        if table := _table(field):
            yield from _keys(table, (*path, key))


def _nearest_key(path: tuple[str, ...]) -> str:
    """The valid key most like an unknown one. Its own table has a head start."""

    def likeness(key: tuple[str, ...]) -> float:
        ratio = difflib.SequenceMatcher(None, path[-1].lower().replace("-", "_"), key[-1]).ratio()
        return ratio + 0.15 * (key[:-1] == path[:-1])

    return ".".join(max(_keys(Settings), key=likeness))


def _explain(error: ErrorDetails) -> str:
    names = tuple(part for part in error["loc"] if isinstance(part, str))
    items = "".join(f" (item {part + 1})" for part in error["loc"] if isinstance(part, int))
    key = ".".join(names) + items
    if error["type"] == "extra_forbidden":
        return f"unknown setting {key}; the nearest valid one is {_nearest_key(names)}"
    if error["type"] == "missing":
        return f"{key} is missing"
    problem = re.sub(r"^\w+ should", "it must", error["msg"].removeprefix("Value error, "))
    problem = _PLAIN_WORDS.get(error["type"], problem)
    if error["type"] == "tuple_type" and isinstance(error["input"], dict):
        return f"{key} is a list: for a list of tables, write [[{key}]]"
    if isinstance(error["input"], dict):
        return f"[{key}] {problem}"
    if key == "influx.url":  # not echoed, as it may hold a password
        return "influx.url must be http://HOST:PORT or https://..., with no user or password in it"
    return f"{key} = {json.dumps(error['input'], ensure_ascii=False)} is impossible: {problem}"
