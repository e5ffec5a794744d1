"""What there is so far of an open event's record, on its way to the analysis service.

There is one file, so a newer record replaces one that nobody has taken.
"""

import numpy as np

from streamdas.events.event import Event
from streamdas.events.record import EventRecord
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import growing_records
from streamdas.store.earthquakes.events import list_events, record_arrays, record_from

_FILE = "early.h5"


def offer(database: Database, record: EventRecord) -> None:
    if _open_event(database, record.onset_ns):
        arrays = record_arrays(record) | {"onset_ns": np.array(record.onset_ns)}
        write_arrays(database.folder / _FILE, arrays)


def offer_growing(database: Database, outline: EventRecord, rows: int) -> None:
    """As `offer`, for samples that are in `growing_records` already and need no copy."""
    if _open_event(database, outline.onset_ns):
        arrays = {"onset_ns": np.array(outline.onset_ns), "rows": np.array(rows)}
        write_arrays(database.folder / _FILE, record_arrays(outline) | arrays)


def take(database: Database) -> tuple[Event, EventRecord] | None:
    """Each is given once at most, and only while its event is open."""
    path = database.folder / _FILE
    if not path.exists():
        return None
    path = path.replace(path.with_suffix(".taken"))  # so that a newer one is not lost
    try:
        event = _open_event(database, int(read_arrays(path, ["onset_ns"])["onset_ns"]))
        if event is None:
            return None
        arrays = read_arrays(path)
        if "rows" in arrays:
            shape = int(arrays["rows"]), len(arrays["clipped"])
            data = growing_records.mapped(database.folder, event.onset_ns, shape, writable=True)
            if data is None:  # the record has just been closed, or is being made again
                return None
            arrays["strain_rate"] = data
        return event, record_from(database, event, arrays)
    finally:
        path.unlink()


def _open_event(database: Database, onset_ns: int) -> Event | None:
    found = list_events(database, "WHERE onset_ns = ? AND status = 'open'", onset_ns)
    return found[0] if found else None
