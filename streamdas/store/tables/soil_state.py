"""Tables of the ground through time, and of what the cable can say of the next earthquake."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streamdas.cable import PLACE_M
from streamdas.events.event import Event
from streamdas.health.status import Status
from streamdas.soil.result import NOTHING_YET
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries, soil
from streamdas.store.epochs import read_epoch
from streamdas.store.runtime.health import read_channels
from streamdas.store.runtime.surveys import survey_columns
from streamdas.store.tables.per_event import products
from streamdas.store.tables.table import Part, Table, latest_epoch_id
from streamdas.times import iso

_NOT_ASSESSED = "not assessed yet: the next earthquake or `streamdas reanalyse` will do so"


def _soil_state(database: Database, _: list[Event]) -> Iterator[Part]:
    for state in soil.states(database):
        if (known := ~np.isnan(state.dvv_percent)).any():
            columns = {
                name: getattr(state, name)[known]
                for name in ("distance_m", "dvv_percent", "dvv_std_percent")
            }
            yield vars(state) | columns | {"time": iso(state.time_ns)}


def _recovery(database: Database, events: list[Event]) -> Iterator[Part]:
    for event, arrays in products(database, events, "recovery"):
        yield arrays | {"event_id": event.event_id}


def _readiness(database: Database, events: list[Event]) -> Iterator[Part]:
    """What the references allow, unless the channels have stopped working since."""
    channels = read_channels(database)
    if (epoch_id := channels.epoch_id if channels else latest_epoch_id(events)) is None:
        return
    layout = read_epoch(database, epoch_id).layout
    edges = layout.groups(PLACE_M)
    nothing: dict[str, Any] = {
        "can_alert": False,
        "detectable_percent": np.nan,
        "f0_hz": np.nan,
        "references": 0,
    }
    has_references = any(map(libraries.is_reference, libraries.names_of(database, epoch_id)))
    nothing |= {"reason": _NOT_ASSESSED if has_references else NOTHING_YET}
    found = soil.read_readiness(database, epoch_id) or nothing
    reason = np.where(found["reason"] == "", np.array(None), found["reason"])
    working = np.ones(len(edges) - 1, bool)
    if channels is not None:
        counts = np.add.reduceat(np.eye(len(Status), dtype=int)[channels.status], edges[:-1])
        working = counts[:, Status.OK] > 0
        names = np.array([f"its channels are {one.name.lower()}" for one in Status], object)
        reason = np.where(working, reason, names[counts.argmax(axis=1)])
    yield survey_columns(database, epoch_id) | {
        "distance_m": layout.centres_m(edges),
        "can_alert": found["can_alert"] & working,
        "detectable_percent": np.where(working, found["detectable_percent"], np.nan),
        "f0_hz": found["f0_hz"],
        "reason": reason,
        "n_references": found["references"],
    }


TABLES = (
    Table("soil_state", "time distance_m dvv_percent dvv_std_percent source event_id", _soil_state),
    Table(
        "recovery",
        "event_id distance_m after_hour_percent after_hour_std_percent per_decade_percent "
        "per_decade_std_percent healed_days n_points",
        _recovery,
    ),
    Table(
        "readiness",
        "distance_m can_alert detectable_percent f0_hz reason n_references coupling "
        "noise_strain_sqrt_hz",
        _readiness,
    ),
)
