"""The catalogues that were given to the store, and their ties to its events."""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields

from streamdas.catalogue.arrivals import Prediction, predict
from streamdas.catalogue.association import (
    LONGEST_TRAVEL_NS,
    EventSeen,
    associate,
    is_within_reach,
)
from streamdas.catalogue.entry import CatalogueEntry
from streamdas.store.database import Database
from streamdas.store.epochs import middle_of_cable

NAMING = ("catalogue_id", "magnitude", "earthquake")
_ALL_TIME_NS = (-(2**63), 2**63 - 1)


@dataclass(frozen=True)
class Listing:
    """An entry, and what the cable made of it."""

    entry: CatalogueEntry
    prediction: Prediction
    event_id: str | None
    status: str
    """recorded, rejected, missed, no data, or too far."""

    @property
    def arrival_ns(self) -> int:
        return self.prediction.p_ns or self.entry.origin_ns


def add_entries(database: Database, entries: Iterable[CatalogueEntry]) -> None:
    """An entry replaces the one of its id, as agencies revise theirs. Then all is tied anew."""
    cable_degrees = middle_of_cable(database)
    rows = [vars(entry) | vars(predict(entry, cable_degrees)) for entry in entries]
    with database.transaction():
        for row in rows:
            database.insert("catalogue", "REPLACE", **row)
        tie_events(database)


def predict_again(database: Database) -> None:
    """For when the cable's place has been given or corrected."""
    add_entries(database, [entry for entry, _ in _listed(database, _ALL_TIME_NS)])


def tie_events(database: Database, around_ns: int | None = None) -> None:
    """Tie each event to its earthquake: all of them, or only those that a new one can affect."""
    span_ns = _ALL_TIME_NS
    if around_ns is not None:
        span_ns = (around_ns - LONGEST_TRAVEL_NS, around_ns + LONGEST_TRAVEL_NS)
    with database.transaction():
        if not (listed := _listed(database, span_ns)):
            return
        events = database.rows(
            "SELECT event_id, onset_ns, start_ns, end_ns, review, catalogue_id FROM events "
            "LEFT JOIN cutouts USING (event_id) WHERE onset_ns BETWEEN ? AND ?",
            *span_ns,
        )
        if around_ns is not None:  # ties that reach outside the span stay as they are
            near = {None, *(entry.catalogue_id for entry, _ in listed)}
            events = [row for row in events if row["catalogue_id"] in near]
        ties: dict[str, tuple[CatalogueEntry, Prediction]] = {}
        for is_rejected in (False, True):  # a rejected event gets only what is left
            seen = [
                _sighting(row) for row in events if (row["review"] == "rejected") == is_rejected
            ]
            found = associate(seen, listed)
            ties |= {event_id: listed[index] for event_id, index in found.items()}
            taken = set(found.values())
            listed = [one for index, one in enumerate(listed) if index not in taken]
        for row in events:
            _set_tie(database, row["event_id"], ties.get(row["event_id"]))


def listings(database: Database) -> Iterator[Listing]:
    """In order of time."""
    sql = "SELECT catalogue_id, event_id, review FROM events WHERE catalogue_id IS NOT NULL"
    tied = {row[0]: row for row in database.rows(sql)}
    for entry, prediction in _listed(database, _ALL_TIME_NS):
        if (row := tied.get(entry.catalogue_id)) is not None:
            status = "rejected" if row["review"] == "rejected" else "recorded"
        elif not _was_listening(database, prediction.p_ns or entry.origin_ns):
            status = "no data"
        else:
            status = "missed" if is_within_reach(entry, prediction) else "too far"
        yield Listing(entry, prediction, row["event_id"] if row else None, status)


def naming(database: Database, event_id: str | None) -> dict[str, object]:
    """What an alert says of its earthquake. A catalogue often comes after the alert."""
    row = database.row(f"SELECT {', '.join(NAMING)} FROM events WHERE event_id = ?", event_id)
    return dict(row) if row else dict.fromkeys(NAMING)


def stream_span_ns(database: Database) -> tuple[int, int] | None:
    """From the first data to the last. Format 1 did not keep the first, so results stand in."""
    last_ns = database.value("SELECT data_ns FROM services WHERE name = 'adapter'")
    first_ns = database.value(
        "SELECT min(at) FROM (SELECT first_ns AS at FROM epochs "
        "UNION SELECT min(onset_ns) FROM events WHERE origin = 'detected' "
        "UNION SELECT min(start_ns) FROM substacks UNION SELECT min(time_ns) FROM waterfall)"
    )
    return None if first_ns is None or last_ns is None else (first_ns, last_ns)


def stream_delay_s(database: Database) -> float | None:
    """This machine's clock less the data's, when a running adapter last got further."""
    sql = "SELECT data_s - data_ns / 1e9 FROM services WHERE name = 'adapter' AND pid IS NOT NULL"
    delay_s: float | None = database.value(sql)
    return delay_s


def _was_listening(database: Database, time_ns: int) -> bool:
    span_ns = stream_span_ns(database)
    sql = "SELECT 1 FROM gaps WHERE origin = 'source' AND start_ns <= ?1 AND ?1 < end_ns"
    return bool(span_ns and span_ns[0] <= time_ns < span_ns[1] and not database.row(sql, time_ns))


def _listed(
    database: Database, span_ns: tuple[int, int]
) -> list[tuple[CatalogueEntry, Prediction]]:
    sql = "SELECT * FROM catalogue WHERE origin_ns BETWEEN ? AND ? ORDER BY origin_ns, catalogue_id"
    return [
        (
            CatalogueEntry(**{field.name: row[field.name] for field in fields(CatalogueEntry)}),
            Prediction(row["distance_km"], row["p_ns"], row["s_ns"]),
        )
        for row in database.rows(sql, *span_ns)
    ]


def _sighting(row: sqlite3.Row) -> EventSeen:
    cutout_ns = None if row["start_ns"] is None else (row["start_ns"], row["end_ns"])
    return EventSeen(row["event_id"], row["onset_ns"], cutout_ns)


def _set_tie(
    database: Database, event_id: str, tie: tuple[CatalogueEntry, Prediction] | None
) -> None:
    values: tuple[object, ...] = (None,) * 4
    if tie is not None:
        values = (tie[0].catalogue_id, tie[0].magnitude, tie[1].distance_km, tie[0].name)
    database.execute(
        "UPDATE events SET catalogue_id = ?, magnitude = ?, distance_km = ?, earthquake = ? "
        "WHERE event_id = ?",
        *values,
        event_id,
    )
