"""Catalogues as rows of text: FDSN text, and CSV from agencies and spreadsheets."""

import re
from collections.abc import Iterator

from streamdas.catalogue.columns import MAGNITUDE_TYPES, CatalogueColumn, roles_of
from streamdas.catalogue.dates import is_day_first, parse_time
from streamdas.catalogue.entry import CatalogueEntry
from streamdas.errors import ConfigError
from streamdas.geometry import fields
from streamdas.geometry.survey import located
from streamdas.geometry.table import HEADER_LINES, Rows, is_data, read_rows
from streamdas.times import iso

_PARTS = ("year", "month", "day", "hour", "minute", "second")
_NUMBERS = ("latitude", "longitude", "depth", "distance", "magnitude", *MAGNITUDE_TYPES)
_Columns = dict[str, CatalogueColumn]
_Row = dict[str, str]


def parse_table(text: str) -> Iterator[tuple[int, CatalogueEntry]]:
    """Each entry, with its line."""
    header, columns, lines = _split(text)
    rows = [(line, _by_role(line, cells, header, columns)) for line, cells in lines]
    rows = [(line, row) for line, row in rows if row]
    day_first = is_day_first(row.get("date") or row.get("time", "") for _, row in rows)
    numbers = " ".join(row.get(role, "") for _, row in rows for role in _NUMBERS)
    decimal_mark = "," if "," in numbers and "." not in numbers else "."
    for line, row in rows:
        with located(f"line {line}"):
            entry = _entry(row, columns, day_first, decimal_mark)
        yield line, entry


def _split(text: str) -> tuple[list[str], _Columns, Rows]:
    """The header is the line that names the most, so that a title is not taken for it."""
    lines, best = text.split("\n"), (0, 0, "", [""])
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        for delimiter in "|;\t, ":
            if line.count('"') % 2 == 0 and not re.search(r"\d:\d\d", line):
                names = next((row for _, row in _read(line.lstrip("# "), delimiter, number)), [])
                roles = {role for name in names for role in roles_of([name])}
                is_prose = delimiter == " " and len(roles) <= len(names) / 2
                has_time = roles & {"time", "date"} or roles >= set(_PARTS)
                if has_time and not is_prose and len(roles) > best[0]:
                    best = (len(roles), number, delimiter, names)
    named, number, delimiter, header = best
    if not named:
        raise ConfigError(
            "line 1: no header names the origin time in UTC, as in time,latitude,longitude,mag"
        )
    with located(f"line {number}"):
        columns = roles_of(header)
    rows = _read("\n".join(lines[number:]), delimiter, number + 1)
    return header, columns, [row for row in rows if is_data(row[1], header)]


def _read(text: str, delimiter: str, first_line: int) -> Rows:
    if delimiter == "|" and not re.search(r'(?m)(^|\|)"[^"]*"(\||$)', text):
        # FDSN text has no quoting, and a place's name may hold a quote.
        return [(at, line.split("|")) for at, line in enumerate(text.split("\n"), first_line)]
    return read_rows(text, delimiter, first_line)


def _by_role(line: int, cells: list[str], header: list[str], columns: _Columns) -> _Row:
    """Without the blank cells."""
    if any(map(str.strip, cells[len(header) :])):
        raise ConfigError(
            f"line {line} has {len(cells)} cells under {len(header)} names: put quotes around a "
            "value that holds the separator"
        )
    numeric = [column.index for role, column in columns.items() if role in _NUMBERS]
    if len(cells) <= max(numeric, default=0) and len(cells) < len(header) - 1:
        raise ConfigError(f"line {line} has only {len(cells)} cells under {len(header)} names")
    cells = [" ".join(cell.replace("\u200b", "").split()) for cell in cells] + [""] * len(header)
    row = {role: cells[column.index] for role, column in columns.items()}
    return {role: cell for role, cell in row.items() if not fields.is_blank(cell)}


def _entry(row: _Row, columns: _Columns, day_first: bool | None, mark: str) -> CatalogueEntry:
    def number(role: str) -> float | None:
        if role not in row:
            return None
        is_length = role in ("depth", "distance")  # the M of "Magnitude (M)" is no metre
        return fields.parse_number(row[role], mark) * (columns[role].unit_km if is_length else 1)

    def degrees(role: str, hemispheres: str) -> float | None:
        return fields.parse_degrees(row[role], hemispheres) if role in row else None

    origin_ns = parse_time(_time_text(row), day_first=day_first)
    scale = next((role for role in ("magnitude", *MAGNITUDE_TYPES) if role in row), "magnitude")
    magnitude_type = row.get("magnitude_type") if scale == "magnitude" else scale
    kind = row.get("kind")
    if kind and len(kind) <= 4:  # a bare "Type" beside a magnitude or a depth is theirs
        magnitude_type = magnitude_type or (kind if kind[0] in "mM" else None)
        kind = None
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", row.get("id", "")):
        raise ConfigError(f"a spreadsheet has rounded the id {row['id']}: format the ids as text")
    return CatalogueEntry(
        catalogue_id=row.get("id", "").lstrip("'") or re.sub("[-:]", "", iso(origin_ns))[:-4] + "Z",
        origin_ns=origin_ns,
        latitude=degrees("latitude", "ns"),
        longitude=degrees("longitude", "ew"),
        depth_km=number("depth"),
        magnitude=number(scale),
        magnitude_type=magnitude_type,
        place=row.get("place"),
        kind=kind,
        stated_distance_km=number("distance"),
    )


def _time_text(row: _Row) -> str:
    clock = row.get("time", "")
    if re.search(r"\d{4}", clock.partition(":")[0]):  # it has its own date
        return clock
    if not clock and "hour" in row:
        hour, minute, second = (row.get(part, "?") for part in _PARTS[3:])
        clock = f"{hour}:{minute:0>2}:{second}"
    day = row.get("date") or "-".join(row[part] for part in _PARTS[:3] if part in row)
    if not (day or clock):
        raise ConfigError("the time is empty")
    return f"{day} {clock}".strip()
