"""One request's view of the store, and the memory that all requests share."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdas.config import Settings
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import product_path
from streamdas.store.revisions import onset_in_analysis, read_revisions
from streamdas.store.tables import amplification, noise, soil
from streamdas.store.tables.table import Table

Columns = dict[str, NDArray[Any]]

_CACHE_BYTES = 128 * 2**20
_CACHE_ENTRIES = 256
# The site's products have many writers and no one counter, so they are read again by the clock.
_SITE_EVERY_S, _SITE_REST = 10, 50.0
_SUBJECTS = (
    {table.name: "events" for part in (amplification, soil) for table in part.TABLES}
    | {table.name: "noise" for table in noise.TABLES}
    | {"channels": "channels", "readiness": "readiness"}
)


class _Entry(NamedTuple):
    revision: str
    arrays: Columns
    rest_until_s: float


class Cache:
    """What is costly is worked out once for each revision, however many people watch."""

    def __init__(self) -> None:
        self._held: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._lock = threading.Lock()

    def get(
        self, key: Hashable, revision: str, make: Callable[[], Columns], rest: float = 0.0
    ) -> Columns:
        """Whatever the revision, it is not made again for `rest` times as long as that took."""
        with self._lock:
            entry = self._held.get(key)
            if entry and (entry.revision == revision or time.monotonic() < entry.rest_until_s):
                self._held.move_to_end(key)
                return entry.arrays
        began_s, arrays = time.thread_time(), make()
        rest_until_s = time.monotonic() + rest * (time.thread_time() - began_s)
        with self._lock:
            self._held[key] = _Entry(revision, arrays, rest_until_s)
            self._held.move_to_end(key)
            while len(self._held) > 1 and self._is_full():
                self._held.popitem(last=False)
        return arrays

    def _is_full(self) -> bool:
        size = sum(one.nbytes for entry in self._held.values() for one in entry.arrays.values())
        return size > _CACHE_BYTES or len(self._held) > _CACHE_ENTRIES


@dataclass(frozen=True)
class Reading:
    database: Database
    settings: Settings
    cache: Cache

    def revisions(self) -> dict[str, str]:
        """Each changes when its part of the store may have."""
        found = read_revisions(self.database)
        return found | {
            "event": f"{found['events']}.{self._progress_of_analysis()}",
            "readiness": f"{found['events']}.{found['channels']}",
            "site": str(int(time.time() / _SITE_EVERY_S)),
        }

    def from_table(
        self,
        table: Table,
        event_id: str | None,
        shape: Hashable,
        make: Callable[[Iterator[Columns]], Columns],
    ) -> Columns:
        """What `make` gives for a table's parts. It is remembered under the name `shape`."""
        subject = "event" if event_id else _SUBJECTS.get(table.name, "site")
        return self.cache.get(
            (table.name, event_id, shape),
            self.revisions()[subject],
            lambda: make(filter(_length, table.parts(self.database, event_id))),
            _SITE_REST if subject == "site" else 0.0,
        )

    def _progress_of_analysis(self) -> int:
        """An event's products come one by one, the most urgent first. Each touches its folder."""
        if (onset_ns := onset_in_analysis(self.database)) is not None:
            with suppress(FileNotFoundError):
                return product_path(self.database, onset_ns, "any").parent.stat().st_mtime_ns
        return 0


def joined(parts: Iterable[Columns]) -> Columns:
    """With no parts, there are no columns either."""
    parts = list(parts)
    names = parts[0] if parts else ()
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _length(part: Columns) -> int:
    return len(next(iter(part.values())))
