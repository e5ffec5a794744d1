"""Tables of what has happened, and of the cable's state."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from streamdas.events.event import Event
from streamdas.health.status import Status
from streamdas.store.actions import remarks
from streamdas.store.alerting.listing import AlertRow, alerts_of_event, describe, list_alerts
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import naming
from streamdas.store.earthquakes.events import list_events
from streamdas.store.epochs import coordinates_at, is_calibrated, read_epoch
from streamdas.store.ground.rolling import rolling_rows
from streamdas.store.runtime.health import read_channels
from streamdas.store.tables.table import Part, Table
from streamdas.times import iso

_FLOATS = ("peak_strain", "magnitude", "distance_km")


def _events(database: Database, _: list[Event]) -> Iterator[Part]:
    """This table alone has the rejected ones too."""
    said, calibrated = remarks(database), cache(partial(is_calibrated, database))
    rows = [
        vars(event)
        | {
            "time": iso(event.onset_ns),
            "calibrated": calibrated(event.epoch_id),
            "notes": "; ".join(map(": ".join, sorted(event.notes.items()))) or None,
            "remarks": said.get(event.event_id),
        }
        for event in list_events(database)
    ]
    if rows:
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        yield {
            name: np.array(values, float if name in _FLOATS and _any_known(values) else None)
            for name, values in columns.items()
        }


def _any_known(values: list[object]) -> bool:
    return values.count(None) < len(values)


def _alerts(database: Database, _: list[Event]) -> Iterator[Part]:
    return _named(database, list_alerts(database))


def _alerts_of_event(database: Database, event: Event) -> Iterator[Part]:
    return _named(database, alerts_of_event(database, event.event_id))


def _named(database: Database, rows: list[AlertRow]) -> Iterator[Part]:
    return (describe(row) | naming(database, row["event_id"]) for row in rows)


def _gaps(database: Database, _: list[Event]) -> Iterator[Part]:
    for row in database.rows("SELECT * FROM gaps ORDER BY start_ns, origin"):
        yield describe(dict(row)) | {"duration_s": (row["end_ns"] - row["start_ns"]) / 1e9}


def _channels(database: Database, _: list[Event]) -> Iterator[Part]:
    if (channels := read_channels(database)) is not None:
        epoch = read_epoch(database, channels.epoch_id)
        distances_m = epoch.layout.distances_m
        latitude, longitude = coordinates_at(database, channels.epoch_id, distances_m).T
        yield {
            "channel": np.arange(len(distances_m)),
            "distance_m": distances_m,
            "status": np.array([status.name.lower() for status in Status])[channels.status],
            "rms": channels.rms.astype(np.float32),
            "calibrated": epoch.calibrated,
            "time": iso(channels.time_ns),
            "latitude": latitude,
            "longitude": longitude,
        }


def _substacks(database: Database, _: list[Event]) -> Iterator[Part]:
    return (describe(dict(row)) for row in rolling_rows(database))


def _references(database: Database, _: list[Event]) -> Iterator[Part]:
    rejected = {event.event_id for event in list_events(database, "WHERE review = 'rejected'")}
    for row in database.rows("SELECT * FROM reference_sets ORDER BY rowid"):
        members = [event_id for event_id in row["event_ids"].split() if event_id not in rejected]
        yield dict(row) | {"event_id": np.array(members, str)}


TABLES = (
    Table(
        "events",
        "event_id time n_channels peak_strain clipped calibrated status notes epoch_id review "
        "catalogue_id magnitude distance_km earthquake origin source_file rejected_as merged_into "
        "remarks release settings_id",
        _events,
        needs_events=False,
    ),
    Table(
        "alerts",
        "alert_id time kind severity event_id start_m end_m dvv_percent dvv_std_percent g_over_g0 "
        "peak_strain section start_latitude start_longitude end_latitude end_longitude resolved "
        "acknowledged message outcome catalogue_id magnitude earthquake",
        _alerts,
        _alerts_of_event,
    ),
    Table("gaps", "start end reason duration_s origin", _gaps),
    Table(
        "channels", "channel distance_m status rms calibrated time latitude longitude", _channels
    ),
    Table("substacks", "start window_s windows path", _substacks),
    Table("references", "reference_id measure event_id", _references),
)
