"""Finding earthquakes in a long catalogue, a page at a time."""

import json
from dataclasses import dataclass
from typing import Literal

from streamdas.alerts.kinds import family_of
from streamdas.events.event import Event
from streamdas.store.alerting.listing import kinds_by_event
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import event_with_id, list_events

EventOrder = Literal["newest", "oldest", "magnitude", "strain"]

_ORDERS = {
    "newest": "onset_ns DESC",
    "oldest": "onset_ns",
    "magnitude": "magnitude DESC, onset_ns DESC",
    "strain": "peak_strain DESC, onset_ns DESC",
}
_TEXT = (
    "event_id || ' ' || strftime('%Y-%m-%dT%H:%M:%S', onset_ns / 1000000000, 'unixepoch') || ' ' "
    "|| ifnull(catalogue_id, '') || ' ' || ifnull(earthquake, '') || ' ' || ifnull(rejected_as, '')"
    " || ' ' || ifnull((SELECT group_concat(note, ' ') FROM actions "
    "WHERE subject = event_id AND undone_by IS NULL), '')"
)


@dataclass(frozen=True, kw_only=True)
class EventFilter:
    """What an event must have. None lets all through."""

    words: str = ""
    """Each must be in its id, its time, what a catalogue calls it, or a note on it."""
    review: str | None = None
    min_magnitude: float | None = None
    since_ns: int | None = None
    until_ns: int | None = None
    alerts: Literal["any", "soil"] | None = None


def search_events(
    database: Database, wanted: EventFilter, order: EventOrder, limit: int, offset: int = 0
) -> tuple[int, list[Event]]:
    """How many match, and one page of them."""
    tests: list[tuple[str, object]] = [
        ("review = ?", wanted.review),
        ("magnitude >= ?", wanted.min_magnitude),
        ("onset_ns >= ?", wanted.since_ns),
        ("onset_ns < ?", wanted.until_ns),
        *((f"instr(lower({_TEXT}), lower(?))", word) for word in wanted.words.split()),
    ]
    if wanted.alerts:
        soil = set(family_of("nonlinear_soil"))
        ids = [
            event_id
            for event_id, kinds in kinds_by_event(database).items()
            if wanted.alerts == "any" or soil & set(kinds)
        ]
        tests.append(("event_id IN (SELECT value FROM json_each(?))", json.dumps(ids)))
    given = [(test, value) for test, value in tests if value is not None]
    where = "WHERE " + " AND ".join(["1", *(test for test, _ in given)])
    values = [value for _, value in given]
    total = int(database.value(f"SELECT count(*) FROM events {where}", *values))
    page = f"{where} ORDER BY {_ORDERS[order]} LIMIT ? OFFSET ?"
    return total, list_events(database, page, *values, limit, offset)


def members_of_reference(database: Database, reference_id: str) -> list[Event]:
    """The events that it was made of, also those rejected since."""
    sql = "SELECT event_ids FROM reference_sets WHERE reference_id = ?"
    ids = (database.value(sql, reference_id) or "").split()
    found = (event_with_id(database, event_id) for event_id in ids)
    return sorted((one for one in found if one), key=lambda event: event.onset_ns)
