"""The ground's state through time, its readiness, and the evidence for each verdict."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.events.event import Event
from streamdas.soil.result import SoilEvidence
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries
from streamdas.times import to_ns

READINESS = "reference.readiness"
"""It is kept as a library, as it follows from the references and goes with them."""
WEAK_EVENT, CODA, NOISE = "weak event", "coda", "noise"

_MOST_WAITING_NOISE = 24
_DENSE_NS, _SPARSE_STEP_NS = to_ns(7 * 86_400), to_ns(6 * 3600)


@dataclass(frozen=True, kw_only=True, eq=False)
class SoilState:
    """The ground against its long-term baseline at one time."""

    time_ns: int
    source: str
    epoch_id: str
    event_id: str | None = None
    softened: bool = False
    distance_m: NDArray[np.floating]
    dvv_percent: NDArray[np.floating]
    dvv_std_percent: NDArray[np.floating]


def add_state(database: Database, state: SoilState) -> None:
    """Readings of noise alone are thinned to four a day once they are a week old."""
    columns = vars(state).copy()
    values = [columns.pop(name) for name in ("distance_m", "dvv_percent", "dvv_std_percent")]
    with database.transaction():
        database.insert(
            "soil_state", "REPLACE", **columns, arrays=np.array(values, "<f4").tobytes()
        )
        old = "event_id IS NULL AND time_ns BETWEEN ?1 - 2 * ?2 AND ?1 - ?2"
        database.execute(
            f"DELETE FROM soil_state WHERE {old} AND time_ns NOT IN "
            f"(SELECT max(time_ns) FROM soil_state WHERE {old} GROUP BY time_ns / ?3)",
            *(state.time_ns, _DENSE_NS, _SPARSE_STEP_NS),
        )


def forget_states(database: Database, event_id: str) -> None:
    database.execute("DELETE FROM soil_state WHERE event_id = ?", event_id)


def states(
    database: Database, since_ns: int = -(2**63), until_ns: int = 2**63 - 1
) -> Iterator[SoilState]:
    """In order of time, both ends included."""
    sql = "SELECT * FROM soil_state WHERE time_ns BETWEEN ? AND ? ORDER BY time_ns"
    return map(_state, database.rows(sql, since_ns, until_ns))


def softened_states(database: Database) -> Iterator[SoilState]:
    """Those at which a recovery starts."""
    return map(_state, database.rows("SELECT * FROM soil_state WHERE softened ORDER BY time_ns"))


def around_recovery(database: Database, epoch_id: str, time_ns: int) -> list[SoilState]:
    """The last softening up to a time, with the state before it and those until the next."""
    of_epoch = "FROM soil_state WHERE epoch_id = ?"
    start_ns = database.value(
        f"SELECT max(time_ns) {of_epoch} AND softened AND time_ns <= ?", epoch_id, time_ns
    )
    if start_ns is None:
        return []
    first_ns = database.value(
        f"SELECT max(time_ns) {of_epoch} AND NOT softened AND time_ns < ?", epoch_id, start_ns
    )
    end_ns = database.value(
        f"SELECT min(time_ns) {of_epoch} AND softened AND time_ns > ?", epoch_id, start_ns
    )
    found = states(database, first_ns or start_ns, (end_ns or 2**63) - 1)
    return [
        one
        for one in found
        if one.epoch_id == epoch_id and (one.time_ns >= start_ns or not one.softened)
    ]


def queue_noise(database: Database, time_ns: int, epoch_id: str, spectra: Arrays) -> None:
    with database.transaction():
        database.insert(
            "soil_noise", "IGNORE", time_ns=time_ns, epoch_id=epoch_id, arrays=pack(spectra)
        )
        latest = "SELECT rowid FROM soil_noise ORDER BY time_ns DESC LIMIT ?"
        sql = f"DELETE FROM soil_noise WHERE rowid NOT IN ({latest})"
        database.execute(sql, _MOST_WAITING_NOISE)


def take_noise(database: Database, before_ns: int) -> tuple[int, str, Arrays] | None:
    """The oldest that waits: its time, its epoch and its spectra. It waits until `drop_noise`."""
    row = database.row(
        "SELECT * FROM soil_noise WHERE time_ns < ? ORDER BY time_ns LIMIT 1", before_ns
    )
    return None if row is None else (row["time_ns"], row["epoch_id"], unpack(row["arrays"]))


def drop_noise(database: Database, until_ns: int) -> None:
    database.execute("DELETE FROM soil_noise WHERE time_ns <= ?", until_ns)


def readiness_arrays(columns: Arrays) -> Arrays:
    """From the fields of a `Readiness`, as they are stored."""
    return columns | {"reason": np.char.encode(columns["reason"])}


def write_readiness(database: Database, epoch_id: str, columns: Arrays) -> None:
    with libraries.replacing(database, epoch_id, {READINESS: readiness_arrays(columns)}):
        return


def read_readiness(database: Database, epoch_id: str) -> Arrays | None:
    arrays = libraries.read_library(database, READINESS, epoch_id)
    return arrays and arrays | {"reason": np.char.decode(arrays["reason"])}


def read_evidence(database: Database, event: Event, distance_m: float) -> SoilEvidence:
    """At the nearest place."""
    arrays = events.require_product(database, event, "soil_evidence")
    place = int(np.abs(arrays["distance_m"] - distance_m).argmin())
    nothing = np.zeros((0, place + 1))
    windows = events.read_product(database, event, "softening_windows") or {}
    return SoilEvidence(
        distance_m=float(arrays["distance_m"][place]),
        frequency_hz=arrays["frequency_hz"] / arrays["stretch"][place],
        trial_percent=arrays["trial_percent"],
        after_onset_s=windows.get("time_s", np.zeros(0)),
        course_percent=windows.get("dvv_percent", nothing)[:, place],
        course_std_percent=windows.get("dvv_std_percent", nothing)[:, place],
        **{
            name: arrays[name][place].astype(float)
            for name in ("strong", "coda", "reference", "fit")
        },
    )


def _state(row: sqlite3.Row) -> SoilState:
    distance_m, dvv, std = np.frombuffer(row["arrays"], "<f4").reshape(3, -1).astype(float)
    plain = {name: row[name] for name in ("time_ns", "source", "epoch_id", "event_id")}
    return SoilState(
        **plain,
        softened=bool(row["softened"]),
        distance_m=distance_m,
        dvv_percent=dvv,
        dvv_std_percent=std,
    )
