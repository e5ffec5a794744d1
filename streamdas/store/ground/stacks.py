"""Sub-stacks of noise on disk, and the rolling stack that they make."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, from_arrays, nested, part, to_arrays
from streamdas.errors import StoreError
from streamdas.noise.autocorrelation import PowerSums
from streamdas.noise.fk import FkSums
from streamdas.noise.kinds import KINDS
from streamdas.noise.stack import Stack, l1_normalised, stack
from streamdas.noise.stacker import SubStack, Sums
from streamdas.noise.subarray import Subarray, subarray
from streamdas.store.array_files import open_arrays, read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import stamp
from streamdas.store.epochs import read_epoch
from streamdas.store.ground.aging import believed_ns
from streamdas.store.ground.rolling import ROLLED_PAST_NS, rolling_rows
from streamdas.times import to_ns

_PROOF_NS = to_ns(3600)
_SUBARRAYS_AT_ONCE = 16
_CHANNELS_AT_ONCE = 512
_AXES = ("frequencies_hz", "cycles_per_m")
_SPECTRA = {"fk": FkSums, "power": PowerSums, "one_bit_power": PowerSums}
_Spectra = TypeVar("_Spectra", FkSums, PowerSums)


class StackReplacedError(StoreError):
    """All the sub-stacks that were being read are gone, as when full windows follow short ones."""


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
    parts = substack.sums | {name: getattr(substack, name) for name in _SPECTRA}
    arrays = {k: v for k, v in to_arrays(substack).items() if k not in ("sums", *parts)}
    for name, sums in parts.items():
        arrays |= {} if sums is None else nested(name, to_arrays(sums))
    write_arrays(database.folder / path, arrays, seldom_read=True)
    list_substack(database, series, substack, path, span_ns)


def list_substack(
    database: Database, series: Series, substack: SubStack, path: str, span_ns: int
) -> None:
    """The same, for one whose file is in its place."""
    with database.transaction():
        columns = {"path": path, "start_ns": substack.start_ns, "windows": substack.windows}
        database.insert("substacks", "REPLACE", **columns, **vars(series))
        sql = "SELECT start_ns FROM substacks WHERE start_ns <= ? ORDER BY start_ns DESC"
        starts_ns = (row[0] for row in database.rows(sql, substack.start_ns))
        now_ns = believed_ns(starts_ns, span_ns // 2, min(span_ns // 2, _PROOF_NS))
        outdated = "FROM substacks WHERE start_ns <= ? OR (is_short AND NOT ?)"
        old = database.rows(f"SELECT path {outdated}", now_ns - span_ns, series.is_short)
        database.execute(f"DELETE {outdated}", now_ns - span_ns, series.is_short)
        ROLLED_PAST_NS.write(database, substack.start_ns - span_ns)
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
    known: dict[str, Any] = {
        name: int(arrays[name]) for name in ("start_ns", "windows", "next_window")
    }
    known |= {
        name: kind(**found) for name, kind in _SPECTRA.items() if (found := part(name, arrays))
    }
    known["l1_gathers"] = bool(arrays.get("l1_gathers"))
    return SubStack(lags_s=arrays["lags_s"], sums=sums, **known)


def rolling_stack(database: Database, kind: str, distance_m: float | None = None) -> Stack:
    """The whole cable's, or only the gather or subarray nearest to a distance."""
    if kind not in KINDS:
        raise StoreError(f"a stack is of {' or '.join(KINDS)}, not {kind!r}")
    rows = rolling_rows(database)
    if not rows:
        raise StoreError("there is no noise stack yet: no window was free of shaking and gaps")
    with open_arrays(database.folder / rows[-1]["path"]) as file:
        lags_s, distances_m = file["lags_s"][()], file[kind]["distances_m"][()]
        is_l1 = kind == "gathers" and "l1_gathers" in file and file["l1_gathers"][()]
    groups = slice(None)
    if distance_m is not None:
        nearest = int(np.abs(distances_m - distance_m).argmin())
        groups = slice(nearest, nearest + 1)
    sums = (Sums(**arrays) for arrays in _read_parts(database, rows, kind, groups))
    return stack(map(l1_normalised, sums) if is_l1 else sums, lags_s)


def read_subarrays(database: Database) -> Iterator[Subarray]:
    """Every subarray of the rolling stack, in order of distance; none if there is no stack."""
    rows = rolling_rows(database)
    if not rows:
        return
    newest = read_arrays(database.folder / rows[-1]["path"], ["lags_s", "subarrays/distances_m"])
    gauge_length_m = read_epoch(database, rows[-1]["epoch_id"]).layout.gauge_length_m
    for first in range(0, len(newest["subarrays/distances_m"]), _SUBARRAYS_AT_ONCE):
        groups = slice(first, first + _SUBARRAYS_AT_ONCE)
        sums = [Sums(**arrays) for arrays in _read_parts(database, rows, "subarrays", groups)]
        fk = _total(FkSums, _read_parts(database, rows, "fk", groups))
        power = _total(PowerSums, _read_parts(database, rows, "one_bit_power", groups))
        if not sums:
            raise StackReplacedError("the noise stack was replaced while it was being read")
        for group in range(len(sums[0].distances_m)):
            yield subarray(
                sums,
                group,
                newest["lags_s"],
                window_s=rows[-1]["window_s"],
                gauge_length_m=gauge_length_m,
                fk=fk,
                one_bit_power=power,
            )


def read_selection(database: Database) -> Iterator[tuple[NDArray[np.float64], FkSums]]:
    """The subarrays' distances with their f-k sums over the rolling stack, if there is one."""
    rows = rolling_rows(database)
    if (total := _total(FkSums, _read_parts(database, rows, "fk", slice(None)))) is not None:
        name = "subarrays/distances_m"
        yield read_arrays(database.folder / rows[-1]["path"], [name])[name], total


def read_power(database: Database) -> Iterator[tuple[NDArray[np.float64], PowerSums]]:
    """The channels' distances with their power over the rolling stack, a stretch at a time."""
    rows = rolling_rows(database)
    if not rows:
        return
    distances_m = read_epoch(database, rows[-1]["epoch_id"]).layout.distances_m
    for first in range(0, len(distances_m), _CHANNELS_AT_ONCE):
        channels = slice(first, first + _CHANNELS_AT_ONCE)
        if (total := _total(PowerSums, _read_parts(database, rows, "power", channels))) is not None:
            yield distances_m[channels], total


def _total(kind: type[_Spectra], parts: Iterator[Arrays]) -> _Spectra | None:
    total = None
    for arrays in parts:
        if total is None:
            total = kind(**arrays)
        else:
            total.add(kind(**arrays))
    return total


def _read_parts(
    database: Database, rows: list[sqlite3.Row], name: str, groups: slice
) -> Iterator[Arrays]:
    for row in rows:
        try:
            with open_arrays(database.folder / row["path"]) as file:
                if name in file:
                    yield {k: v[() if k in _AXES else groups] for k, v in file[name].items()}
        except FileNotFoundError:
            if database.row("SELECT 1 FROM substacks WHERE path = ?", row["path"]):
                raise  # otherwise it has just rolled out of the span
