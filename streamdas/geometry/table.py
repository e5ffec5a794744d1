"""Tap tests or channel coordinates in a CSV file."""

import csv
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from streamdas.errors import ConfigError
from streamdas.geometry import angles, fields, projection
from streamdas.geometry.survey import (
    MAX_POINTS,
    Geometry,
    Mark,
    build_geometry,
    check_count,
    checked_coordinates,
    located,
)

DELIMITERS = ",;\t| "
HEADER_LINES = 100
_CELL_ERROR = re.compile(r"#\S+[!?]|#N/?[AV]|#{4,8}")  # a spreadsheet's, such as #DIV/0!
_ON_MAP = ("easting", "northing")
_NO_HEADER = (
    "no header names a latitude and a longitude column, as in distance_m,latitude,longitude"
)

Rows = list[tuple[int, list[str]]]


def parse_table(text: str, epsg: int | None = None) -> Geometry:
    if text.count("\n") > 2 * MAX_POINTS:  # before any is parsed; every other line may be blank
        check_count(text.count("\n"))
    if (found := _find_header(text)) is None:
        raise ConfigError(_NO_HEADER)
    header, delimiter, number = found
    *above, below = (text + "\n").split("\n", number)
    rows = [row for row in read_rows(below, delimiter, number + 1) if is_data(row[1], header)]
    check_count(len(rows))
    rows = [(line, _filled(line, cells, len(header))) for line, cells in rows]
    columns = fields.roles_of(angles.without_parts(header))
    position = "distance" if "distance" in columns else "channel"
    if position not in columns:
        raise ConfigError("no column gives the position on the fibre: add distance_m or channel")
    table = [cells for _, cells in rows]
    if {"latitude", "longitude"} <= columns.keys():
        place = _in_degrees(header, columns, table)
    else:
        place = _projected(header, table, "\n".join(above), epsg)
    heights = [fields.column_of(role, header) for role in ("elevation", "depth")]
    along, kinds = columns[position], columns.get("kind")
    used = place.columns | {column.index for column in (along, kinds, *heights) if column}
    marks = []
    for line, cells in rows:
        with located(f"line {line}"):
            kind = cells[kinds.index] if kinds else ""
            blank = [role for role, at in place.main.items() if fields.is_blank(cells[at])]
            if fields.is_blank(cells[along.index]):
                if len(blank) == 2 and fields.is_blank(kind):
                    continue
                raise ConfigError(f"the {position} is empty")
            value = fields.parse_number(cells[along.index], place.decimal_mark) * along.unit_m
            if len(blank) == 1:
                raise ConfigError(f"the {blank[0]} is empty")
            levels = ((cells[at.index], at.unit_m) if at else ("", 1.0) for at in heights)
            marks.append(
                Mark(
                    where=f"line {line}",
                    position=value,
                    coordinates=None if blank else place.read(cells),
                    kind=fields.parse_kind(kind),
                    height_m=fields.height_m(*levels),
                )
            )
    return build_geometry(marks, position == "channel", ignored(header, used))


def ignored(header: list[str], used: Collection[int | None]) -> list[str]:
    """A note that names the columns which are not read, if there are any."""
    names = [
        repr(name.strip()) for at, name in enumerate(header) if at not in used and name.strip()
    ]
    return [f"these columns are ignored: {', '.join(names)}"] if names else []


def has_header(text: str) -> bool:
    return _find_header(text) is not None


@dataclass(frozen=True)
class _Place:
    """How a row gives its latitude and longitude."""

    main: dict[str, int]
    columns: set[int | None]
    decimal_mark: str
    read: Callable[[list[str]], tuple[float, float]]


def _in_degrees(
    header: list[str], columns: dict[str, fields.Column], rows: list[list[str]]
) -> _Place:
    taken = {column.index for column in columns.values()}
    main = {role: columns[role].index for role in ("latitude", "longitude")}
    north, east = (angles.find_angle(role, at, header, rows, taken) for role, at in main.items())
    angles.check_complete([north, east], header, rows)
    last = (north.degrees, *north.parts)[-1]
    return _Place(
        main,
        north.columns | east.columns,
        "," if any("," in cells[last] for cells in rows) else ".",
        lambda cells: checked_coordinates(north.read(cells), east.read(cells)),
    )


def _projected(header: list[str], rows: list[list[str]], title: str, epsg: int | None) -> _Place:
    main = {role: at.index for role in _ON_MAP if (at := fields.column_of(role, header))}
    coded = [
        at for at, name in enumerate(header) if fields.words_of(name) & {"epsg", "crs", "srid"}
    ]
    coded = [at for at in coded if at not in main.values()]
    codes = {
        "EPSG:" * cells[at].strip().isdigit() + cells[at].strip() for cells in rows for at in coded
    }
    if (code := projection.agreed(projection.code_in("\n".join([title, *codes])), epsg)) is None:
        raise ConfigError(f"{_NO_HEADER}. For its eastings and northings, {projection.NO_CODE}")
    unproject = projection.unprojection(code)
    numbers = [cells[at] for cells in rows for at in main.values()]
    mark = "," if any(re.search(r",(\d{1,2}|\d{4,})\s*$|\d{4},", cell) for cell in numbers) else "."
    return _Place(
        main,
        {*main.values(), *coded},
        mark,
        lambda cells: unproject(*(fields.parse_number(cells[at], mark) for at in main.values())),
    )


def _find_header(text: str) -> tuple[list[str], str, int] | None:
    """The first line that names two coordinates, with its delimiter and its number."""
    for number, line in enumerate(text.split("\n", HEADER_LINES)[:HEADER_LINES], 1):
        for delimiter in DELIMITERS:
            header = next(
                (cells for _, cells in read_rows(line.lstrip("# "), delimiter, number)), []
            )
            named = {role for name in header for role in fields.roles_of([name])}
            is_placed = bool(named & {"distance", "channel"})
            # A title may mention both, but only among other words.
            if {"latitude", "longitude"} <= named and (is_placed or delimiter != " "):
                return header, delimiter, number
            if is_placed and all(fields.column_of(role, header) for role in _ON_MAP):
                return header, delimiter, number
    return None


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


def _filled(line: int, cells: list[str], width: int) -> list[str]:
    if any(map(str.strip, cells[width:])):
        raise ConfigError(
            f"line {line}: it has {len(cells)} cells under {width} names: put quotes around a "
            "value that holds the separator, or use semicolons between numbers with decimal commas"
        )
    return cells + [""] * (width - len(cells))
