"""Tap tests or channel coordinates in a CSV file."""

import csv
import io
import re

from streamdas.errors import ConfigError
from streamdas.geometry import fields
from streamdas.geometry.survey import Geometry, Mark, build_geometry, checked_coordinates, located

DELIMITERS = ",;\t| "
HEADER_LINES = 100
_CELL_ERROR = re.compile(r"#\S+[!?]|#N/?[AV]|#{4,8}")  # a spreadsheet's, such as #DIV/0!

Rows = list[tuple[int, list[str]]]


def parse_table(text: str) -> Geometry:
    header, rows = _split(text)
    columns = fields.roles_of(header)
    position = "distance" if "distance" in columns else "channel"
    if position not in columns:
        raise ConfigError("no column gives the position on the fibre: add distance_m or channel")
    at = columns["latitude"].index
    decimal_mark = "," if any("," in "".join(cells[at : at + 1]) for _, cells in rows) else "."
    marks = []
    for line, cells in rows:
        with located(f"line {line}"):
            row = _by_role(cells, len(header), columns)
            if all(map(fields.is_blank, row.values())):
                continue
            if fields.is_blank(row[position]):
                raise ConfigError(f"the {position} is empty")
            value = fields.parse_number(row[position], decimal_mark) * columns[position].unit_m
            kind, coordinates = fields.parse_kind(row.get("kind", "")), _coordinates(row)
        marks.append(Mark(where=f"line {line}", position=value, coordinates=coordinates, kind=kind))
    return build_geometry(marks, position == "channel")


def _split(text: str) -> tuple[list[str], Rows]:
    """The first line that names a latitude and a longitude, and the numbered rows below it."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:HEADER_LINES], 1):
        for delimiter in DELIMITERS:
            header = next(
                (cells for _, cells in read_rows(line.lstrip("# "), delimiter, number)), []
            )
            named = {role for name in header for role in fields.roles_of([name])}
            # A title may mention both, but only among other words.
            prose = delimiter == " " and not named & {"distance", "channel"}
            if {"latitude", "longitude"} <= named and not prose:
                rows = read_rows("\n".join(lines[number:]), delimiter, number + 1)
                return header, [row for row in rows if is_data(row[1], header)]
    raise ConfigError(
        "no header names a latitude and a longitude column, as in distance_m,latitude,longitude"
    )


def read_rows(text: str, delimiter: str, first_line: int) -> Rows:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = []
    try:
        rows.extend((first_line + reader.line_num - 1, cells) for cells in reader)
    except csv.Error as error:
        raise ConfigError(f"line {first_line + reader.line_num - 1}: {error}") from error
    for line, cells in rows:
        # A note may span lines, but not ones that look like rows.
        if any(re.search(rf"\n.*\d[{delimiter}].*\d[{delimiter}]", cell) for cell in cells):
            raise ConfigError(f"a quote opened before line {line} is not closed on its own row")
    return rows


def is_data(cells: list[str], header: list[str]) -> bool:
    """Not a blank row, a comment, or the header again."""
    comment = bool(cells) and cells[0].startswith("#") and not _CELL_ERROR.fullmatch(cells[0])
    return any(map(str.strip, cells)) and not comment and cells != header


def _by_role(cells: list[str], width: int, columns: dict[str, fields.Column]) -> dict[str, str]:
    if any(map(str.strip, cells[width:])):
        raise ConfigError(
            f"it has {len(cells)} cells under {width} names: put quotes around a value that "
            "holds the separator, or use semicolons between numbers with decimal commas"
        )
    cells = cells + [""] * width
    roles = columns.keys() - {"start", "end"}
    return {role: cells[columns[role].index] for role in roles}


def _coordinates(row: dict[str, str]) -> tuple[float, float] | None:
    blank = [role for role in ("latitude", "longitude") if fields.is_blank(row[role])]
    if len(blank) == 2:
        return None
    if blank:
        raise ConfigError(f"the {blank[0]} is empty")
    latitude = fields.parse_degrees(row["latitude"], "ns")
    return checked_coordinates(latitude, fields.parse_degrees(row["longitude"], "ew"))
