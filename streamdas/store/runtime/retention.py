"""Keeping the store within its disk: the spool goes first, then waveforms, and results last."""

import os
import shutil
import time
from collections import Counter
from pathlib import Path

from streamdas.config import Settings
from streamdas.events.event import Event
from streamdas.store.alerting.listing import kinds_by_event
from streamdas.store.array_files import RESERVE_BYTES
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries
from streamdas.store.earthquakes.events import list_events, product_path
from streamdas.store.observatory import sds
from streamdas.store.observatory.buffer import RecordBuffer
from streamdas.store.runtime import keys
from streamdas.store.runtime.room import file_bytes, size_bytes

_PAST_LIBRARIES_S = 30 * 86_400
_BALLAST_BYTES = 2 * 2**20
_LOG_BYTES = 4 * 2**20
_SPOOL_SHARE = 0.05  # of the bound: the spool keeps this much, so that a restart loses nothing
_HEADROOM = 0.95  # trimming starts early, as the services go on writing meanwhile


def tend_ballast(folder: Path) -> None:
    """Hold a few megabytes in a file, and give them up when something else has filled the disk.

    Without them not even the alert could be written.
    """
    ballast, free = folder / "ballast", shutil.disk_usage(folder).free
    if free < _BALLAST_BYTES / 4:
        ballast.unlink(missing_ok=True)
    elif free > 2 * RESERVE_BYTES and not ballast.exists():
        ballast.write_bytes(os.urandom(_BALLAST_BYTES))  # a disk that compresses cannot shrink it


def enforce(database: Database, settings: Settings) -> Counter[str]:
    """Delete what must go, and count the files by product.

    Results go only to keep within the bound, never because something else has filled the disk.
    """
    folder, retention = database.folder, settings.retention
    bound = _HEADROOM * retention.max_gb * 1e9
    spool = size_bytes(folder / "spool")
    kept = size_bytes(folder) - spool
    on_disk = kept + spool + shutil.disk_usage(folder).free - retention.min_free_gb * 1e9
    room = min(bound - _about_to_come(database), on_disk)
    most = settings.transport.spool_max_gb * 1e9
    least = min(most, _SPOOL_SHARE * bound)
    keys.SPOOL_BUDGET_BYTES.write(database, int(min(max(room - kept, least), most)))

    dropped: Counter[str] = Counter()
    if kept + least > room:  # continuous samples give way to earthquakes
        kept -= sds.drop_oldest_days(folder, kept + least - room)
        kept -= RecordBuffer(folder).drop_oldest(kept + least - room)
    if kept + least <= room:
        return dropped
    events = _least_valued_first(database)
    for product, limit in (("waveforms", room), ("acfs", bound), ("dvv", bound)):
        for event in events:
            if kept + least <= limit:
                break
            path = product_path(database, event.onset_ns, product)
            if size := file_bytes(path):
                path.unlink()
                kept -= size
                dropped[product] += 1
    return dropped


def drop_past_libraries(database: Database) -> int:
    """Those of an epoch stay for a month, as the interrogator's settings may be put back."""
    return libraries.drop_past(database, time.time() - _PAST_LIBRARIES_S)


def results_mark(database: Database) -> tuple[int | None, ...]:
    """It changes whenever a large file has been written."""
    sql = "SELECT max(turn), (SELECT max(turn) FROM substacks) FROM events"
    return tuple(database.rows(sql)[0])


def return_free_pages(database: Database) -> None:
    database.rows("PRAGMA incremental_vacuum")


def _least_valued_first(database: Database) -> list[Event]:
    """Rejected events, the ordinary ones, references, and last those that somebody will ask for.

    The first three go oldest first, and the last weakest first: a mainshock outlasts its
    aftershocks.
    """
    alerted, references = kinds_by_event(database), libraries.reference_events(database)
    reviews = {row[0]: row[1] for row in database.rows("SELECT event_id, review FROM events")}

    def value(event: Event) -> tuple[int, float]:
        if (review := reviews.get(event.event_id)) == "rejected":
            return 0, 0
        if event.status == "failed" or event.event_id in alerted or review == "confirmed":
            return 3, event.peak_strain or float("inf")
        return 1 + (event.event_id in references), 0

    clause = "WHERE status NOT IN ('open', 'recorded', 'stored') AND turn NOT NULL ORDER BY turn"
    return sorted(list_events(database, clause), key=value)


def _about_to_come(database: Database) -> int:
    """Room for SQLite's log, and for two more earthquakes like the last."""
    latest = list_events(database, "WHERE turn IS NOT NULL ORDER BY turn DESC LIMIT 1")
    sizes = (file_bytes(product_path(database, event.onset_ns, "waveforms")) for event in latest)
    return _LOG_BYTES + 2 * sum(sizes)
