"""One request's view of the store, and the memory that all requests share."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.config import Settings
from streamdas.store.database import Database
from streamdas.store.events import product_path
from streamdas.store.tables import amplification, find_table, per_event, soil

Columns = dict[str, NDArray[Any]]

_CACHE_BYTES = 128 * 2**20
_CACHE_ENTRIES = 256
_SITE_EVERY_S = 10
_FROM_EVENTS = {table.name for part in (amplification, per_event, soil) for table in part.TABLES}


class Cache:
    """What is costly is worked out once for each revision, however many people watch."""

    def __init__(self) -> None:
        self._held: OrderedDict[Hashable, tuple[str, Columns]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, revision: str, make: Callable[[], Columns]) -> Columns:
        with self._lock:
            if key in self._held and self._held[key][0] == revision:
                self._held.move_to_end(key)
                return self._held[key][1]
        made = make()
        with self._lock:
            self._held[key] = revision, made
            self._held.move_to_end(key)
            while len(self._held) > 1 and self._is_full():
                self._held.popitem(last=False)
        return made

    def _is_full(self) -> bool:
        size = sum(array.nbytes for _, held in self._held.values() for array in held.values())
        return size > _CACHE_BYTES or len(self._held) > _CACHE_ENTRIES


@dataclass(frozen=True)
class Reading:
    database: Database
    settings: Settings
    cache: Cache

    def revisions(self) -> dict[str, str]:
        """Each changes when its part of the store may have."""
        value = self.database.value
        events = value(
            "SELECT printf('%d.%d.%d.%d', count(*), count(turn), total(status = 'analysed'), "
            "total(length(notes))) FROM events"
        )
        return {
            "events": events,
            "event": f"{events}.{self._progress_of_analysis()}",
            "alerts": value(
                "SELECT printf('%d.%d.%d', count(*), count(resolved_ns), count(acknowledged_ns)) "
                "FROM alerts"
            ),
            "waterfall": str(value("SELECT max(time_ns) FROM waterfall")),
            "channels": str(value("SELECT time_ns FROM channels")),
            "noise": str(value("SELECT max(turn) FROM substacks")),
            "site": str(int(time.time() / _SITE_EVERY_S)),
        }

    def table(self, name: str, event_id: str | None = None) -> Columns:
        """A whole table; with no rows, it has no columns either."""
        table = find_table(name)

        def read() -> Columns:
            parts = [part for part in table.parts(self.database, event_id) if _length(part)]
            return joined(parts)

        subject = "event" if event_id else "events" if name in _FROM_EVENTS else "site"
        revisions = self.revisions()
        return self.cache.get((name, event_id), revisions.get(name, revisions[subject]), read)

    def _progress_of_analysis(self) -> int:
        """An event's products come one by one, the most urgent first. Each touches its folder."""
        sql = "SELECT onset_ns FROM events WHERE status = 'recorded' ORDER BY turn LIMIT 1"
        if (onset_ns := self.database.value(sql)) is not None:
            with suppress(FileNotFoundError):
                return product_path(self.database, onset_ns, "any").parent.stat().st_mtime_ns
        return 0


def joined(parts: list[Columns]) -> Columns:
    names = parts[0] if parts else ()
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _length(part: Columns) -> int:
    return len(next(iter(part.values())))
