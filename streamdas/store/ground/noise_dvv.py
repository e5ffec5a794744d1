"""Continuous dv/v in the store: its references, the sub-stacks behind it, and its history."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from streamdas.arrays import Arrays, from_arrays, part, to_arrays
from streamdas.config import NoiseDvvSettings
from streamdas.noise.change_reference import NoiseReference
from streamdas.noise.stacker import Sums
from streamdas.store.array_files import pack, read_arrays, unpack, write_arrays
from streamdas.store.database import Database
from streamdas.store.ground.aging import believed_ns
from streamdas.store.ground.stacks import Series
from streamdas.times import to_ns

_KEPT_REFERENCES = 8
_THINNED_NS = to_ns(6 * 3600)
_DAY_S = 86_400
_ROWS_AT_ONCE = 64
_PROOF_ROWS = 1000
_SUBARRAYS = [f"subarrays/{name}" for name in ("distances_m", "offsets_m", "sums", "counts")]


def reference_path(database: Database, series: Series, settings: NoiseDvvSettings) -> Path:
    """Another epoch, recipe or choice of reference has another file."""
    start = settings.reference_start and settings.reference_start.timestamp()
    choice = hashlib.sha256(f"{settings.reference_s} {start}".encode()).hexdigest()[:8]
    return database.folder / "noise_dvv" / f"{series.epoch_id}-{series.recipe}-{choice}.h5"


def read_reference(path: Path) -> NoiseReference | None:
    return from_arrays(NoiseReference, read_arrays(path)) if path.exists() else None


def write_reference(path: Path, reference: NoiseReference) -> None:
    """A few others are kept, so that earlier settings find their reference again."""
    write_arrays(path, to_arrays(reference), checked=True)
    others = sorted(set(path.parent.glob("*.h5")) - {path}, key=lambda one: -one.stat().st_mtime)
    for old in others[_KEPT_REFERENCES - 1 :]:
        old.unlink()


def earlier_substacks(database: Database, series: Series, before_ns: int) -> dict[int, Path]:
    """The files of the series' sub-stacks by their start, oldest first."""
    rows = database.rows(
        "SELECT start_ns, path FROM substacks WHERE epoch_id = ? AND recipe = ? AND start_ns < ? "
        "ORDER BY start_ns",
        *(series.epoch_id, series.recipe, before_ns),
    )
    return {row["start_ns"]: database.folder / row["path"] for row in rows}


def read_subarray_sums(path: Path) -> Sums:
    return from_arrays(Sums, part("subarrays", read_arrays(path, _SUBARRAYS)))


def write_changes(
    database: Database, start_ns: int, arrays: Arrays, settings: NoiseDvvSettings
) -> None:
    """Add or replace a sub-stack's values, and thin the old ones."""
    with database.transaction():
        database.insert("noise_dvv", "REPLACE", start_ns=start_ns, arrays=pack(arrays))
        sql = "SELECT start_ns FROM noise_dvv WHERE start_ns <= ? ORDER BY start_ns DESC LIMIT ?"
        starts_ns = (row[0] for row in database.rows(sql, start_ns, _PROOF_ROWS))
        now_ns = believed_ns(starts_ns, to_ns(_DAY_S), to_ns(_DAY_S))
        detail_ns = now_ns - to_ns(settings.detail_days * _DAY_S)
        database.execute(
            "DELETE FROM noise_dvv WHERE start_ns < ?1 AND start_ns NOT IN "
            "(SELECT min(start_ns) FROM noise_dvv WHERE start_ns < ?1 GROUP BY start_ns / ?2)",
            *(detail_ns, _THINNED_NS),
        )
        oldest_ns = now_ns - to_ns(settings.keep_days * _DAY_S)
        database.execute("DELETE FROM noise_dvv WHERE start_ns < ?", oldest_ns)


def read_changes(database: Database) -> Iterator[tuple[int, Arrays]]:
    """In order of time."""
    sql = f"SELECT * FROM noise_dvv WHERE start_ns > ? ORDER BY start_ns LIMIT {_ROWS_AT_ONCE}"
    after_ns = -(2**63)
    while rows := database.rows(sql, after_ns):
        yield from ((row["start_ns"], unpack(row["arrays"])) for row in rows)
        after_ns = rows[-1]["start_ns"]
