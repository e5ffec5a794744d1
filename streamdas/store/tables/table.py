"""A table that is read a part at a time, so that its size does not matter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.errors import StoreError
from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import earthquakes, find_event, learning_text
from streamdas.unknown import Unknown

Part = dict[str, Any]
"""Columns that broadcast against each other. Unknown values are NaN or None."""


@dataclass(frozen=True)
class Table:
    name: str
    columns: str
    """Separated by spaces."""
    read: Callable[[Database, list[Event]], Iterator[Part]]
    """It is given the events that are wanted, and never a rejected one."""
    read_event: Callable[[Database, Event], Iterator[Part]] | None = None
    """For a table in which a row can belong to more events than the one that it names."""
    needs_events: bool = True
    """If not, it is given none: listing years of them takes longer than most tables do."""

    @property
    def names(self) -> list[str]:
        return self.columns.split()

    def parts(
        self, database: Database, event_id: str | None = None
    ) -> Iterator[dict[str, NDArray[Any]]]:
        """Flat columns of equal length, in order; only those of one event, if it is named."""
        if event_id is not None and "event_id" not in self.names:
            raise StoreError(f"the table {self.name} is not by event")
        if event_id is not None:
            events = [find_event(database, event_id)]
        else:
            events = earthquakes(database) if self.needs_events else []
        if event_id is not None and self.read_event is not None:
            return (self._flat(part, None) for part in self.read_event(database, events[0]))
        events = [event for event in events if not event.is_rejected]
        return (self._flat(part, event_id) for part in self.read(database, events))

    def _flat(self, part: Part, event_id: str | None) -> dict[str, NDArray[Any]]:
        columns = np.broadcast_arrays(*(part[name] for name in self.names))
        flat = {name: column.ravel() for name, column in zip(self.names, columns, strict=True)}
        wanted = slice(None) if event_id is None else flat["event_id"] == event_id
        return {name: column[wanted] for name, column in flat.items()}


def reasons(
    unknown: NDArray[np.uint8], references: NDArray[np.integer] | None = None, needed: int = 0
) -> NDArray[np.object_]:
    """Why each value is unknown; None where it is known."""
    texts = np.array([code.reason or None for code in Unknown], object)[unknown]
    if references is not None:
        learning = np.array([learning_text(count, needed) for count in range(needed)], object)
        texts[unknown == Unknown.LEARNING] = learning[references[unknown == Unknown.LEARNING]]
    return texts


def latest_epoch_id(events: list[Event]) -> str | None:
    """That of the last event analysed. What events add up to never spans two epochs."""
    return next((event.epoch_id for event in reversed(events) if event.status == "analysed"), None)
