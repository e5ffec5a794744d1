"""Which place a distance belongs to. A place with no result never borrows another's."""

import numpy as np

from streamdas.cable import PLACE_M
from streamdas.store.epochs import newest_epoch_id, read_epoch
from streamdas.store.ground.sites import read_sites
from streamdas.store.tables import TABLES
from streamdas_services.dashboard.web.query import Waiting
from streamdas_services.dashboard.web.reading import Columns, Reading, joined
from streamdas_services.dashboard.web.reduce import Doubles, cells_around

REACH_M = PLACE_M / 2

_OF_SUBARRAYS = ("dispersion", "vs", "site")
_OF_PLACES = ("soil_curves", "dvv_curves", "soil_state")


def unknown_at(distance_m: float, reason: str) -> Waiting:
    return Waiting(f"Unknown at {distance_m:,.0f} m: {reason}.")


def index_of(distances_m: Doubles, distance_m: float, reach_m: float = REACH_M) -> int:
    """Among all the places that there are, in order."""
    nearest = int(np.abs(distances_m - distance_m).argmin())
    low, high = cells_around(distances_m)[nearest]
    if not low <= distance_m <= high and abs(distances_m[nearest] - distance_m) > reach_m:
        raise unknown_at(distance_m, "nothing is measured there")
    return nearest


def row_distance_m(reading: Reading, table: str, held_m: Doubles, distance_m: float) -> float:
    """Where a table has the rows for a distance. Some tables leave out what they do not know."""
    held_m = np.unique(held_m)
    every_m, reasons, reach_m = held_m, None, REACH_M
    if table in _OF_SUBARRAYS and (sites := read_sites(reading.database)):
        every_m, reach_m = np.array([one.distance_m for one in sites]), sites[0].length_m / 2
        reasons = [one.profile.unknown for one in sites]
    elif table == "hv" and (peaks := whole(reading, "hv_f0")):
        every_m, reasons = peaks["distance_m"], peaks["reason"].tolist()
        if not peaks["windows"][place := index_of(every_m, distance_m)]:
            fault = _fault_of_channel(reading, every_m[place])
            raise unknown_at(distance_m, fault or reasons[place] or "no window was usable")
    elif table in _OF_PLACES and (ready := whole(reading, "readiness")):
        every_m, reasons = ready["distance_m"], ready["reason"].tolist()
    elif table in _OF_PLACES and (epoch_id := newest_epoch_id(reading.database)):
        layout = read_epoch(reading.database, epoch_id).layout
        every_m = layout.centres_m(layout.groups(PLACE_M))
    place = index_of(every_m, distance_m, reach_m)
    nearest_m = float(held_m[np.abs(held_m - every_m[place]).argmin()])
    if np.abs(every_m - nearest_m).argmin() != place or abs(nearest_m - every_m[place]) > reach_m:
        reason = reasons[place] if reasons else None
        raise unknown_at(distance_m, reason or "nothing has been measured there")
    return nearest_m


def _fault_of_channel(reading: Reading, distance_m: float) -> str | None:
    if not (channels := whole(reading, "channels")):
        return None
    status = channels["status"][np.abs(channels["distance_m"] - distance_m).argmin()]
    return None if status == "ok" else f"the channel is {status}"


def whole(reading: Reading, table: str) -> Columns:
    return reading.from_table(TABLES[table], None, "whole", joined)
