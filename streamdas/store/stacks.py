"""Sub-stacks of noise on disk, and the rolling stack that they make."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streamdas.arrays import from_arrays, nested, part, to_arrays
from streamdas.errors import StoreError
from streamdas.noise.stack import Stack, stack
from streamdas.noise.stacker import KINDS, SubStack, Sums
from streamdas.noise.subarray import Subarray
from streamdas.store.array_files import open_arrays, read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.events import stamp

_SUBARRAYS_AT_ONCE = 16


@dataclass(frozen=True)
class Series:
    """Sub-stacks that may be added together."""

    epoch_id: str
    recipe: str
    """A digest of the settings."""
    window_s: float
    is_short: bool
    """Made of short windows, to stand in until a full one is quiet."""


def write_substack(database: Database, series: Series, substack: SubStack, span_ns: int) -> None:
    """Add or replace a sub-stack, and drop those that the span has left behind."""
    path = f"noise/{series.epoch_id}-{series.recipe}-{stamp(substack.start_ns)}.h5"
    arrays = {name: value for name, value in to_arrays(substack).items() if name != "sums"}
    for kind, sums in substack.sums.items():
        arrays |= nested(kind, to_arrays(sums))
    write_arrays(database.folder / path, arrays)
    with database.transaction():
        columns = {"path": path, "start_ns": substack.start_ns, "windows": substack.windows}
        database.insert("substacks", "REPLACE", **columns, **vars(series))
        old = database.rows(
            "DELETE FROM substacks WHERE start_ns <= ? OR (is_short AND NOT ?) RETURNING path",
            substack.start_ns - span_ns,
            series.is_short,
        )
    for row in old:
        (database.folder / row["path"]).unlink(missing_ok=True)


def read_substack(database: Database, series: Series, time_ns: int) -> SubStack | None:
    """The latest one that began by a time."""
    path = database.value(
        "SELECT path FROM substacks WHERE epoch_id = ? AND recipe = ? AND start_ns <= ? "
        "ORDER BY start_ns DESC LIMIT 1",
        series.epoch_id,
        series.recipe,
        time_ns,
    )
    if path is None:
        return None
    arrays = read_arrays(database.folder / path)
    sums = {kind: from_arrays(Sums, part(kind, arrays)) for kind in KINDS}
    counters = {name: int(arrays[name]) for name in ("start_ns", "windows", "next_window")}
    return SubStack(lags_s=arrays["lags_s"], sums=sums, **counters)


def rolling_rows(database: Database) -> list[sqlite3.Row]:
    """The sub-stacks of the rolling stack, oldest first: the last written, and its like."""
    return database.rows(
        "SELECT s.* FROM substacks s "
        "JOIN (SELECT * FROM substacks ORDER BY turn DESC LIMIT 1) last "
        "USING (epoch_id, recipe) WHERE s.start_ns <= last.start_ns ORDER BY s.start_ns"
    )


def rolling_stack(database: Database, kind: str, distance_m: float | None = None) -> Stack:
    """The whole cable's, or only the gather or subarray nearest to a distance."""
    if kind not in KINDS:
        raise StoreError(f"a stack is of {' or '.join(KINDS)}, not {kind!r}")
    rows = rolling_rows(database)
    if not rows:
        raise StoreError("there is no noise stack yet: no window was free of shaking and gaps")
    newest = read_arrays(database.folder / rows[-1]["path"], ["lags_s", f"{kind}/distances_m"])
    groups = slice(None)
    if distance_m is not None:
        nearest = int(np.abs(newest[f"{kind}/distances_m"] - distance_m).argmin())
        groups = slice(nearest, nearest + 1)
    return stack(_read_sums(database, rows, kind, groups), newest["lags_s"])


def read_subarrays(database: Database) -> Iterator[Subarray]:
    """Every subarray of the rolling stack, in order of distance; none if there is no stack."""
    rows = rolling_rows(database)
    if not rows:
        return
    newest = read_arrays(database.folder / rows[-1]["path"], ["lags_s", "subarrays/distances_m"])
    gauge_length_m = read_epoch(database, rows[-1]["epoch_id"]).layout.gauge_length_m
    for first in range(0, len(newest["subarrays/distances_m"]), _SUBARRAYS_AT_ONCE):
        groups = slice(first, first + _SUBARRAYS_AT_ONCE)
        sums = list(_read_sums(database, rows, "subarrays", groups))
        for at in range(len(sums[0].distances_m)):
            own = [Sums(**{k: v[at : at + 1] for k, v in vars(one).items()}) for one in sums]
            halves = (own[: len(own) // 2], own[len(own) // 2 :]) if len(own) > 1 else ()
            yield Subarray(
                stack=stack(own, newest["lags_s"]),
                parts=tuple(stack(half, newest["lags_s"]) for half in halves),
                window_s=rows[-1]["window_s"],
                gauge_length_m=gauge_length_m,
            )


def _read_sums(
    database: Database, rows: list[sqlite3.Row], kind: str, groups: slice
) -> Iterator[Sums]:
    for row in rows:
        try:
            with open_arrays(database.folder / row["path"]) as file:
                yield Sums(**{name: values[groups] for name, values in file[kind].items()})
        except FileNotFoundError:
            if database.row("SELECT 1 FROM substacks WHERE path = ?", row["path"]):
                raise  # otherwise it has just rolled out of the span
