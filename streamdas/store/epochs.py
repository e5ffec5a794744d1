"""The layouts and rates that the cable has been read with."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.cable import Layout
from streamdas.errors import StoreError
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database


def add_epoch(database: Database, epoch: Epoch, coordinates: NDArray[np.float64]) -> None:
    """`coordinates` is `[channel, latitude and longitude]` in degrees, NaN where unknown."""
    database.insert(
        "epochs",
        "REPLACE",
        epoch_id=epoch.epoch_id,
        rate_hz=str(epoch.rate_hz),
        gauge_length_m=epoch.layout.gauge_length_m,
        calibrated=epoch.calibrated,
        acquisition=epoch.acquisition,
        arrays=pack({"distances_m": epoch.layout.distances_m, "coordinates": coordinates}),
    )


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


def coordinates_at(
    database: Database, epoch_id: str, distances_m: NDArray[np.float64]
) -> NDArray[np.float64]:
    """`[place, latitude and longitude]` of the channel nearest to each distance."""
    arrays = unpack(database.value("SELECT arrays FROM epochs WHERE epoch_id = ?", epoch_id))
    midpoints_m = (arrays["distances_m"][1:] + arrays["distances_m"][:-1]) / 2
    return np.asarray(arrays["coordinates"][np.searchsorted(midpoints_m, distances_m)])
