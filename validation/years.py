"""A store of years of earthquakes, made by repeating the results of a few."""

import os

from streamdas.store.database import Database
from streamdas.store.earthquakes import events

_APART_NS = 6 * 3600 * 10**9


def lengthen(folder, count):
    """Add analysed events, in turn like each of the store's own, until it has so many."""
    with Database(folder, writable=True) as database, database.transaction():
        rows = database.rows("SELECT * FROM events ORDER BY onset_ns")
        last_turn = max(row["turn"] for row in rows)
        for number in range(1, count - len(rows) + 1):
            row = dict(rows[(number - 1) % len(rows)])
            onset_ns = rows[-1]["onset_ns"] + number * _APART_NS
            old, new = (
                events.product_path(database, at, "any").parent
                for at in (row["onset_ns"], onset_ns)
            )
            new.mkdir()
            for path in old.glob("*.h5"):
                if path.stem != "waveforms":
                    os.link(path, new / path.name)
            event_id = events.make_id(database.cable, onset_ns)
            row |= {"event_id": event_id, "onset_ns": onset_ns, "turn": last_turn + number}
            database.insert("events", **row)
