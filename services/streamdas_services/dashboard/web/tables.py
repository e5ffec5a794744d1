"""Any table of the store: as rows, along the cable, as an image, or at one place."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streamdas.outputs.text_tables import plain
from streamdas.store.epochs import is_calibrated, newest_epoch_id
from streamdas.store.tables import TABLES
from streamdas.store.tables.table import Table
from streamdas.unknown import Unknown
from streamdas_services.dashboard.web import events, places
from streamdas_services.dashboard.web.query import (
    Absent,
    NotMeasured,
    Page,
    Query,
    Screen,
    Unfit,
    Waiting,
)
from streamdas_services.dashboard.web.reading import Columns, Reading, joined
from streamdas_services.dashboard.web.reduce import Bins, Json, cells_around, grid, plain_columns

_MOST_CELLS = 2**24


class OneTable(Query):
    name: str
    event_id: str | None = None


class Rows(OneTable, Page):
    pass


class ProfileQuery(OneTable, Screen):
    column: str


class ImageQuery(ProfileQuery):
    by: str


class Place(OneTable):
    distance_m: float


def list_tables(_: Reading, __: Query) -> Json:
    return {"tables": {name: table.names for name, table in TABLES.items()}}


def rows(reading: Reading, query: Rows) -> Json:
    table, parts, seen = _find(reading, query), [], 0
    end = query.offset + query.limit
    for part in table.parts(reading.database, query.event_id):
        wanted = slice(max(query.offset - seen, 0), end - seen)
        parts.append({name: np.array(plain(part[name][wanted]), object) for name in part})
        if (seen := seen + len(part[table.names[0]])) > end:
            break
    columns = plain_columns(joined(parts)) or {name: [] for name in table.names}
    return {"columns": columns, "more": seen > end}


def profile(reading: Reading, query: ProfileQuery) -> Json:
    columns = _along_the_cable(reading, query, (query.column,), "whole", joined)
    distances_m, order = np.unique(_numbers(columns, "distance_m"), return_index=True)
    if len(order) < len(columns["distance_m"]):
        raise Unfit(f"{query.name} has several rows at a distance: ask for its image or a place")
    values = _numbers(columns, query.column)[order]
    if np.isnan(values).all():
        if query.column == "peak_strain" and not _is_calibrated(reading, query):
            raise Waiting("Uncalibrated: the data's scale is unknown, so its strain is too.")
        raise _all_unknown(_reasons(columns))
    bins = Bins.along(distances_m, query)
    kept = bins.extremes(values)
    cells = bins.cells[np.searchsorted(bins.starts, kept, side="right") - 1]
    return {"columns": plain_columns(columns, order[kept]), "x": cells.tolist()}


def image(reading: Reading, query: ImageQuery) -> Json:
    names = (query.column, query.by)
    whole = _along_the_cable(reading, query, names, names, partial(_pivot, query))
    across = Bins.along(whole["distances_m"], query)
    down = Bins.of(cells_around(whole["levels"], holes=query.by == "time"), query.height)
    return grid(down.median(across.median(whole["values"]).T).T, across.cells, down.cells)


def place(reading: Reading, query: Place) -> Json:
    columns = _along_the_cable(reading, query, (), "whole", joined)
    distances_m = _numbers(columns, "distance_m")
    nearest_m = places.row_distance_m(reading, query.name, distances_m, query.distance_m)
    here = np.flatnonzero(distances_m == nearest_m)
    return {"distance_m": nearest_m, "columns": plain_columns(columns, here)}


def _find(reading: Reading, query: OneTable) -> Table:
    if query.name not in TABLES:
        raise Absent(f"there is no table {query.name!r}: they are {', '.join(TABLES)}")
    if query.event_id is not None:
        if "event_id" not in TABLES[query.name].names:
            raise Unfit(f"the table {query.name} is not by event")
        events.find(reading.database, query.event_id)
    return TABLES[query.name]


def _along_the_cable(
    reading: Reading,
    query: OneTable,
    needed: tuple[str, ...],
    shape: Hashable,
    make: Callable[[Iterator[Columns]], Columns],
) -> Columns:
    table = _find(reading, query)
    for name in ("distance_m", *needed):
        if name not in table.names:
            raise Unfit(f"the table {table.name} has no column {name!r}")
    if "event_id" in table.names and query.event_id is None:
        raise Unfit(f"the table {table.name} is by event: give an event_id")
    if columns := reading.from_table(table, query.event_id, shape, make):
        return columns
    if query.event_id is None:
        raise NotMeasured
    raise events.missing(events.find(reading.database, query.event_id), table.name)


def _is_calibrated(reading: Reading, query: OneTable) -> bool:
    database = reading.database
    event = events.find(database, query.event_id) if query.event_id else None
    epoch_id = event.epoch_id if event else newest_epoch_id(database)
    return epoch_id is None or is_calibrated(database, epoch_id)


def _numbers(columns: Columns, name: str) -> NDArray[np.float64]:
    """Times become seconds since 1970."""
    try:
        if name == "time":
            texts, which = np.unique(columns[name].astype(str), return_inverse=True)
            return np.char.rstrip(texts, "Z").astype("datetime64[us]").astype(float)[which] / 1e6
        values = columns[name].astype(float)
    except ValueError:
        raise Unfit(f"the column {name} does not hold numbers") from None
    return np.where(np.isfinite(values), values, np.nan)


def _pivot(query: ImageQuery, parts: Iterator[Columns]) -> Columns:
    """Of each part only three columns are kept, as a table can hold months."""
    names, kept, reasons = ("distance_m", query.by, query.column), [], Counter[str]()
    for part in parts:
        kept.append({name: _numbers(part, name) for name in names})
        if np.isnan(kept[-1][query.column]).all():
            reasons += _reasons(part)
    if not (columns := joined(kept)):
        return {}
    if np.isnan(columns[query.column]).all():
        raise _all_unknown(reasons)
    distances_m, x = np.unique(columns["distance_m"], return_inverse=True)
    levels, y = np.unique(columns[query.by], return_inverse=True)
    is_grid = len(levels) * len(distances_m) <= _MOST_CELLS and not np.isnan(levels).any()
    if not is_grid or np.bincount(y * len(distances_m) + x).max() > 1:
        raise Unfit(f"the rows of {query.name} make no grid of distance_m and {query.by}")
    values = np.full((len(levels), len(distances_m)), np.nan, np.float32)
    values[y, x] = columns[query.column]
    return {"distances_m": distances_m, "levels": levels, "values": values}


def _reasons(columns: Columns) -> Counter[str]:
    texts = columns.get("reason", np.zeros(0)).tolist()
    return Counter(text for text in texts if text and isinstance(text, str))


def _all_unknown(reasons: Counter[str]) -> Waiting:
    if not reasons:
        return NotMeasured()
    reason = reasons.most_common(1)[0][0]
    if reason.startswith(Unknown.LEARNING.reason):
        return Waiting(f"Waiting for a reference to measure against ({reason}).")
    return Waiting(f"Unknown everywhere: {reason}.")
