"""What there is so far of an open event's record, on its way to the analysis service.

There is one file, so a newer record replaces one that nobody has taken.
"""

import numpy as np

from streamdas.events.event import Event
from streamdas.events.record import EventRecord
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import list_events, record_arrays, record_from

_FILE = "early.h5"


def offer(database: Database, record: EventRecord) -> None:
    if _open_event(database, record.onset_ns):
        arrays = record_arrays(record) | {"onset_ns": np.array(record.onset_ns)}
        write_arrays(database.folder / _FILE, arrays)


def take(database: Database) -> tuple[Event, EventRecord] | None:
    """Each is given once at most, and only while its event is open."""
    path = database.folder / _FILE
    if not path.exists():
        return None
    path = path.replace(path.with_suffix(".taken"))  # so that a newer one is not lost
    try:
        event = _open_event(database, int(read_arrays(path, ["onset_ns"])["onset_ns"]))
        return (event, record_from(database, event, read_arrays(path))) if event else None
    finally:
        path.unlink()


def _open_event(database: Database, onset_ns: int) -> Event | None:
    found = list_events(database, "WHERE onset_ns = ? AND status = 'open'", onset_ns)
    return found[0] if found else None
