"""A user's own dispersion picks in a CSV file."""

import logging
import re
from pathlib import Path

import numpy as np

from streamdas.errors import ConfigError
from streamdas.geometry.fields import is_blank, parse_number
from streamdas.geometry.survey import located
from streamdas.geometry.table import DELIMITERS, HEADER_LINES, Rows, ignored, is_data, read_rows
from streamdas.site.picks import UNLABELLED, Picks
from streamdas.text import decode_text, read_bounded

log = logging.getLogger(__name__)

_MAX_BYTES = 8 * 2**20
_SPEEDS = {"m s": 1.0, "ms": 1.0, "mps": 1.0, "km s": 1e3, "kms": 1e3, "ft s": 0.3048}
_ROLES = {  # each with its names, and its units
    "frequency": ("frequency|frequencies|freq|f", {"hz": 1.0}),
    "period": ("period|periods", {"s": 1.0}),
    "velocity": ("velocity|velocities|vel|speed|vr|c|v", _SPEEDS),
    "slowness": ("slowness", {"s m": 1.0, "s km": 1e-3}),
    "std": (
        "(velocity ?|vel ?|v ?|c ?|slowness ?)?"
        "(std|stdev|stddev|std dev|standard (deviation|error)|sd|sigma|error|err|uncertainty)"
        "( velocity| vel)?",
        _SPEEDS | {"s m": 1.0, "s km": 1e-3, "percent": np.nan},
    ),
    "cov": ("(velocity |vel )?(cov|coefficient of variation)", {"percent": 0.01}),
    "mode": ("mode|modes|mode number", {}),
    "distance": ("distance", {"m": 1.0, "km": 1e3}),
}
_SPELLINGS = {"%": " percent", r"\b(phase|rayleigh|in|per)\b": " ", r"\bsec(ond)?s?\b": "s"}
_VELOCITY_RANGE_M_S = (10.0, 15000.0)
_FREQUENCY_RANGE_HZ = (1e-3, 1e4)

_Columns = dict[str, tuple[int, float | None]]
"""For each role, its place and its unit if the name gives one."""


def read_picks_file(path: str | Path) -> dict[float | None, Picks]:
    """Read dispersion picks from a CSV file, or from a file of swprepost.

    Raises `ConfigError`, naming the line at fault.

    Parameters
    ----------
    path
        The file. It needs frequency and phase velocity, or period and slowness. Units come from the
        names of the columns.

    Returns
    -------
    dict
        The picks in hertz and m/s at each `distance_m`, or under None if there is no such column.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile("w") as file:
    ...     print("frequency_hz,velocity_km_s\\n5,0.4\\n10,0.25", file=file, flush=True)
    ...     read_picks_file(file.name)[None].velocity_m_s
    array([400., 250.])
    """
    raw = read_bounded(path, _MAX_BYTES)
    places: dict[float | None, list[tuple[float, float, float, int]]] = {}
    with located(str(path)):
        text = decode_text(raw, fallback="cp1252")
        _refuse_love(text)
        header, columns, rows = _split(text)
        modes = _modes_in_comments(text) if "mode" not in columns else {}
        numbers = [
            cell for _, cells in rows for at, _ in columns.values() for cell in cells[at : at + 1]
        ]
        mark = "," if any(re.search(r",(\d{1,2}|\d{4,})\s*$", cell) for cell in numbers) else "."
        for line, cells in rows:
            with located(f"line {line}"):
                if any(map(str.strip, cells[len(header) :])):
                    raise ConfigError(
                        f"it has {len(cells)} cells under {len(header)} names: with decimal "
                        "commas, separate the cells by semicolons"
                    )
                row = {role: "".join(cells[at : at + 1]) for role, (at, _) in columns.items()}
                if not all(map(is_blank, row.values())):
                    if above := [at for at in modes if at < line]:
                        row["mode"] = modes[above[-1]]
                    at_m = _number("distance", row, columns, mark) if "distance" in row else None
                    places.setdefault(at_m, []).append(_pick(row, columns, mark))
        if not places:
            raise ConfigError("there are no picks under the header")
    for note in ignored(header, {at for at, _ in columns.values()}):
        log.warning("%s: %s", path, note)
    return {at_m: _picks(places[at_m]) for at_m in sorted(places, key=lambda at_m: at_m or 0)}


def _refuse_love(text: str) -> None:
    """In a title, a column's name or a cell. A title that names both leaves it to the rows."""
    wave = None
    for number, line in enumerate(text.split("\n"), 1):
        words = re.findall(r"[a-z]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", line).lower())
        cells = re.split(r"[\s,;|]+", line.replace('"', "").strip().lower())
        if wave is None and not line.startswith("#"):
            wave = next((at for at, cell in enumerate(cells) if re.match("wave|type", cell)), None)
        is_marked = wave is not None and re.fullmatch(r"l\d*", "".join(cells[wave : wave + 1]))
        if is_marked or ("love" in words and "rayleigh" not in words):
            raise ConfigError(
                f"line {number} marks picks as Love waves, and only Rayleigh waves are inverted: "
                "remove them"
            )


def _modes_in_comments(text: str) -> dict[int, str]:
    """By line. swprepost writes the mode as in `#rayleigh 1,,`, a line for each that it may be."""
    modes: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if found := re.fullmatch(r"(?i)#\s*rayleigh (\d+)[,;\s]*", line):
            modes[number] = "" if number - 1 in modes else found[1]
    return modes


def _picks(rows: list[tuple[float, float, float, int]]) -> Picks:
    hz, m_s, std_m_s, mode = np.array(rows).T.copy()
    return Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=std_m_s, mode=mode.astype(np.int64))


def _split(text: str) -> tuple[list[str], _Columns, Rows]:
    lines = text.split("\n")
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        for delimiter in DELIMITERS:
            header = next(
                (cells for _, cells in read_rows(line.lstrip("# "), delimiter, number)), []
            )
            named = [
                (role, at, unit) for at, name in enumerate(header) for role, unit in _role(name)
            ]
            roles = [role for role, _, _ in named]
            is_prose = delimiter == " " and len(named) < len(header)
            if (
                {"frequency", "period"} & {*roles}
                and {"velocity", "slowness"} & {*roles}
                and not is_prose
            ):
                _check_names(header, roles, {at for _, at, _ in named})
                rows = read_rows("\n".join(lines[number:]), delimiter, number + 1)
                columns = {role: (at, unit) for role, at, unit in named}
                return header, columns, [row for row in rows if is_data(row[1], header)]
    raise ConfigError(
        "no header names a frequency and a velocity column, as in "
        "frequency_hz,velocity_m_s,std_m_s,mode"
    )


def _role(name: str) -> list[tuple[str, float | None]]:
    text = re.sub(r"([a-z]{2})([A-Z])", r"\1 \2", name).lower().replace("_", " ")
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, plain, text)
    text = " ".join(re.findall(r"[a-z]+", text))
    return [
        (role, units.get(found["unit"]))
        for role, (names, units) in _ROLES.items()
        if (found := re.fullmatch(rf"({names})( (?P<unit>{'|'.join(units)}))?", text))
    ]


def _check_names(header: list[str], roles: list[str], known: set[int]) -> None:
    for role in roles:
        if roles.count(role) > 1:
            raise ConfigError(f"{roles.count(role)} columns could be the {role}: keep one")
    for at, name in enumerate(header):
        # Passing over one of these would change the result without a word.
        role = next((r for r in ("std", "mode") if re.match(rf"\W*{r}(?![a-z])", name.lower())), "")
        if not role and re.search(r"(?i)std|sigma|deviation|uncert|error", name):
            role = "" if "cov" in roles or re.search(r"(?i)freq|period|dist", name) else "std"
        if at not in known and role and role not in roles:
            raise ConfigError(f"the column {name.strip()!r} is not understood: use std_m_s or mode")


def _number(role: str, row: dict[str, str], columns: _Columns, mark: str) -> float:
    if is_blank(row[role]):
        raise ConfigError(f"the {role} is empty")
    value = parse_number(row[role], mark)
    if role != "distance" and not (value > 0 or (value == 0 and role in ("std", "cov"))):
        raise ConfigError(f"the {role} {row[role].strip()} is not positive")
    unit = columns[role][1]
    return value if unit is None or np.isnan(unit) else value * unit


def _pick(row: dict[str, str], columns: _Columns, mark: str) -> tuple[float, float, float, int]:
    when = "frequency" if "frequency" in row else "period"
    speed = "velocity" if "velocity" in row else "slowness"
    hz, given = _number(when, row, columns, mark), _number(speed, row, columns, mark)
    hz, m_s = hz if when == "frequency" else 1 / hz, given if speed == "velocity" else 1 / given
    if not _FREQUENCY_RANGE_HZ[0] <= hz <= _FREQUENCY_RANGE_HZ[1]:
        raise ConfigError(f"{hz:g} Hz is no frequency of a surface wave")
    if not _VELOCITY_RANGE_M_S[0] <= m_s <= _VELOCITY_RANGE_M_S[1]:
        raise ConfigError(
            f"{m_s:g} m/s is no velocity of a surface wave: give the unit in the column's name, "
            "as in velocity_km_s"
        )
    share = np.nan
    if not is_blank(row.get("std", "")):
        std, unit = _number("std", row, columns, mark), columns["std"][1]
        std *= (columns[speed][1] or 1) if unit is None else 1
        share = std / 100 if unit is not None and np.isnan(unit) else std / given
        if share > 1:
            raise ConfigError(f"the std is over 100 % of the {speed}: is its unit right?")
    elif not is_blank(row.get("cov", "")) and (share := _number("cov", row, columns, mark)) > 1:
        raise ConfigError("the cov is over 1: if it is in per cent, name it cov_percent")
    return hz, m_s, share * m_s, _mode(row.get("mode", ""))


def _mode(text: str) -> int:
    word = text.strip().lstrip("'").lower().replace("\u2212", "-")
    if is_blank(word):
        return UNLABELLED
    if found := re.fullmatch(r"(?:[rm+]?(\d{1,2})|(-1))(?:[.,]0*)?|fundamental", word):
        return int(found[1] or found[2] or 0)
    raise ConfigError(f"the mode {text!r} is not 0 for the fundamental, 1, 2... or empty")
