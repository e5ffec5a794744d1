"""Tables of what people have told the store: their actions, their catalogues and their settings."""

import json
from collections.abc import Iterator

from streamdas.events.event import Event
from streamdas.store.actions import list_actions
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import listings
from streamdas.store.provenance import kept_shapings
from streamdas.store.tables.table import Part, Table
from streamdas.times import iso

_LISTED = (
    "catalogue_id time latitude longitude depth_km magnitude magnitude_type place kind distance_km "
    "p_time s_time event_id status"
)


def _actions(database: Database, _: list[Event]) -> Iterator[Part]:
    return (vars(one) | {"time": iso(one.time_ns)} for one in list_actions(database))


def _catalogue(database: Database, _: list[Event]) -> Iterator[Part]:
    for listing in listings(database):
        predicted = listing.prediction
        yield vars(listing.entry) | {
            "time": iso(listing.entry.origin_ns),
            "distance_km": predicted.distance_km,
            "p_time": None if predicted.p_ns is None else iso(predicted.p_ns),
            "s_time": None if predicted.s_ns is None else iso(predicted.s_ns),
            "event_id": listing.event_id,
            "status": listing.status,
        }


def _missed(database: Database, events: list[Event]) -> Iterator[Part]:
    return (row for row in _catalogue(database, events) if row["status"] == "missed")


def _settings(database: Database, _: list[Event]) -> Iterator[Part]:
    for settings_id, shaping in kept_shapings(database).items():
        for name, value in shaping.items():
            text = None if value is None else json.dumps(value)
            yield {"settings_id": settings_id, "setting": name, "value": text}


TABLES = (
    Table("actions", "time by action subject note action_id undone_by", _actions),
    Table("catalogue", _LISTED, _catalogue),
    Table("missed", _LISTED.removesuffix(" event_id status"), _missed),
    Table("settings", "settings_id setting value", _settings),
)
