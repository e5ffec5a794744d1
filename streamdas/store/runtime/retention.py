"""Keeping the store within its disk: the spool goes first, then waveforms, and results last."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from streamdas.config import Settings
from streamdas.store.array_files import RESERVE_BYTES
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import list_events, product_path

SPOOL_BUDGET = "spool_budget_bytes"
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


def size_bytes(folder: Path) -> int:
    return sum(map(_size, _files(folder)))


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
    database.set(SPOOL_BUDGET, int(min(max(room - kept, least), most)))

    dropped: Counter[str] = Counter()
    if kept + least <= room:
        return dropped
    events = list_events(database, "WHERE status IN ('analysed', 'failed') ORDER BY turn")
    for product, limit in (("waveforms", room), ("acfs", bound), ("dvv", bound)):
        for event in events:
            if kept + least <= limit:
                break
            path = product_path(database, event.onset_ns, product)
            if size := _size(path):
                path.unlink()
                kept -= size
                dropped[product] += 1
    return dropped


def _about_to_come(database: Database) -> int:
    """Room for SQLite's log, and for two more earthquakes like the last."""
    latest = list_events(database, "WHERE turn IS NOT NULL ORDER BY turn DESC LIMIT 1")
    sizes = (_size(product_path(database, event.onset_ns, "waveforms")) for event in latest)
    return _LOG_BYTES + 2 * sum(sizes)


def _files(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder):
        yield from (Path(parent, name) for name in names)


def _size(path: Path) -> int:
    try:
        return max((status := path.stat()).st_size, 512 * status.st_blocks)
    except FileNotFoundError:  # the services rename and delete as we look
        return 0
