"""The layouts and rates that the cable has been read with."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.cable import Layout
from streamdas.errors import StoreError
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database


@dataclass(frozen=True)
class StoredEpoch:
    epoch: Epoch
    scale_is_set: bool | None
    """Whether its scale came from `source.scale`. Format 1 did not say."""
    has_streamed: bool
    """If not, it holds only cut-outs."""


def add_epoch(
    database: Database,
    epoch: Epoch,
    coordinates: NDArray[np.float64],
    left_out: NDArray[np.bool_] | None = None,
) -> None:
    """Make it the newest. One that is there already keeps its scale, and gets the new places."""
    with database.transaction():
        row = database.row("SELECT * FROM epochs WHERE epoch_id = ?", epoch.epoch_id)
        columns = dict(row or {}) or {
            "epoch_id": epoch.epoch_id,
            "rate_hz": str(epoch.rate_hz),
            "gauge_length_m": epoch.layout.gauge_length_m,
            "calibrated": epoch.calibrated,
            "acquisition": epoch.acquisition,
        }
        database.insert("epochs", "REPLACE", **columns | {"arrays": b""})
        place_epoch(database, epoch, coordinates, left_out)


def place_epoch(
    database: Database,
    epoch: Epoch,
    coordinates: NDArray[np.float64],
    left_out: NDArray[np.bool_] | None,
) -> None:
    """`coordinates` is `[channel, latitude and longitude]` in degrees, NaN where unknown."""
    arrays = {"distances_m": epoch.layout.distances_m, "coordinates": coordinates}
    arrays |= {} if left_out is None else {"left_out": left_out}  # type: ignore[dict-item]
    sql = "UPDATE epochs SET arrays = ? WHERE epoch_id = ?"
    database.execute(sql, pack(arrays), epoch.epoch_id)


def read_epoch(database: Database, epoch_id: str) -> Epoch:
    row = database.row("SELECT * FROM epochs WHERE epoch_id = ?", epoch_id)
    if row is None:
        raise StoreError(f"the store has no epoch {epoch_id}")
    return Epoch(
        layout=Layout(unpack(row["arrays"])["distances_m"], row["gauge_length_m"]),
        rate_hz=Fraction(row["rate_hz"]),
        calibrated=bool(row["calibrated"]),
        acquisition=row["acquisition"],
    )


def stored_epochs(database: Database) -> list[StoredEpoch]:
    """Newest first."""
    rows = database.rows(
        "SELECT epoch_id, scale_is_set, first_ns IS NOT NULL OR scale_is_set IS NULL "
        "FROM epochs ORDER BY rowid DESC"
    )
    return [
        StoredEpoch(
            read_epoch(database, name), None if is_set is None else bool(is_set), bool(live)
        )
        for name, is_set, live in rows
    ]


def newest_epoch_id(database: Database) -> str | None:
    """The stream's, since cut-outs may be of any age. None in a store that has had no data."""
    found: str | None = database.value(
        "SELECT coalesce((SELECT epoch_id FROM waterfall ORDER BY time_ns DESC LIMIT 1), "
        "(SELECT epoch_id FROM epochs ORDER BY first_ns IS NULL, rowid DESC))"
    )
    return found


def began_ns(database: Database, epoch_id: str) -> int | None:
    """When its stream began, if that is known."""
    found: int | None = database.value("SELECT first_ns FROM epochs WHERE epoch_id = ?", epoch_id)
    return found


def note_use(database: Database, epoch_id: str, scale_is_set: bool, first_ns: int | None) -> None:
    """`first_ns` is the time of a block of its stream."""
    sql = "UPDATE epochs SET scale_is_set = ?, first_ns = ifnull(first_ns, ?) WHERE epoch_id = ?"
    database.execute(sql, scale_is_set, first_ns, epoch_id)


def gain_of(database: Database, epoch_id: str) -> float:
    """By how much its scale has been corrected since it began."""
    return float(database.value("SELECT gain FROM epochs WHERE epoch_id = ?", epoch_id) or 1)


def is_calibrated(database: Database, epoch_id: str) -> bool:
    return bool(database.value("SELECT calibrated FROM epochs WHERE epoch_id = ?", epoch_id))


def copy_epochs(source: Database, database: Database) -> None:
    """Those that it lacks."""
    with database.transaction():
        for row in source.rows("SELECT * FROM epochs ORDER BY rowid"):
            database.insert("epochs", "IGNORE", **dict(row))


def left_out_of(database: Database, epoch_id: str) -> NDArray[np.bool_]:
    """The channels that are excluded at present."""
    arrays = unpack(database.value("SELECT arrays FROM epochs WHERE epoch_id = ?", epoch_id))
    return arrays.get("left_out", np.zeros(len(arrays["distances_m"]), bool))


def coordinates_at(
    database: Database, epoch_id: str, distances_m: NDArray[np.float64]
) -> NDArray[np.float64]:
    """`[place, latitude and longitude]` of the channel nearest to each distance."""
    arrays = unpack(database.value("SELECT arrays FROM epochs WHERE epoch_id = ?", epoch_id))
    midpoints_m = (arrays["distances_m"][1:] + arrays["distances_m"][:-1]) / 2
    return np.asarray(arrays["coordinates"][np.searchsorted(midpoints_m, distances_m)])


def middle_of_cable(database: Database) -> tuple[float, float] | None:
    """The latitude and longitude of the middle one of the channels that have them."""
    for (blob,) in database.rows("SELECT arrays FROM epochs ORDER BY rowid DESC"):
        coordinates = unpack(blob)["coordinates"]
        if len(known := coordinates[np.isfinite(coordinates).all(axis=1)]):
            latitude, longitude = known[len(known) // 2].tolist()
            return latitude, longitude
    return None
