"""InfluxDB's line protocol, in the form that versions 1, 2 and 3 all take."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

Field = float | int | bool | str | None

_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")  # and what a file's name may hold


def line(
    measurement: str, tags: Mapping[str, str], fields: Mapping[str, Field], time_ns: int
) -> str:
    """One point. Unknown fields are left out; with none left, the line is empty."""
    known = [f"{name}={text}" for name, value in fields.items() if (text := _field(value))]
    series = "".join(f",{name}={_tag(value)}" for name, value in sorted(tags.items()) if value)
    return f"{measurement}{series} {','.join(known)} {time_ns}" if known else ""


@lru_cache(maxsize=1024)
def _tag(value: str) -> str:
    # The versions disagree about backslashes in tags, and none takes a newline.
    return re.sub(r"([,= ])", r"\\\1", _CONTROL.sub(" ", value).replace("\\", "/"))


@lru_cache(maxsize=16)
def _text(value: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", _CONTROL.sub(" ", value)) + '"'


def _field(value: Field) -> str:
    if not isinstance(value, float):  # most are
        if isinstance(value, str):
            return _text(value)
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if isinstance(value, int | np.integer):
            return f"{value}i"
    return f"{value:.9g}" if value is not None and math.isfinite(value) else ""
