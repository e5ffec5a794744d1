"""A store, with what exports and reports need beyond its tables."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.block import Epoch
from streamdas.events.event import Event
from streamdas.geometry.sphere import interpolate, to_degrees, to_vectors
from streamdas.outputs.time_range import TimeRange
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries
from streamdas.store.epochs import coordinates_at, newest_epoch_id, read_epoch
from streamdas.store.reader import Store
from streamdas.store.runtime.keys import SIMULATED
from streamdas.store.tables import amplification, find_table, per_event, soil
from streamdas.store.tables.table import latest_epoch_id

Columns = dict[str, NDArray[Any]]

_SUMS_OF_EVENTS = {table.name for table in (*amplification.TABLES, *soil.TABLES)}
_PRESENT_STATE = {"channels", "site", "hv_f0", "references", "substacks"}
_OF_ONE_EVENT = {table.name for table in per_event.TABLES}


def has_history(name: str) -> bool:
    """Whether a table's rows each belong to a time. The others say how things stand now."""
    return name not in _PRESENT_STATE and bool(
        {"time", "start", "event_id"} & {*find_table(name).names}
    )


class Results(Store):
    """Events, and the tables that have a history, are cut to `time_range`."""

    def __init__(self, folder: str | Path, time_range: TimeRange | None = None) -> None:
        super().__init__(folder)
        self.time_range = time_range or TimeRange()

    @property
    def database(self) -> Database:
        return self._database

    @property
    def is_simulated(self) -> bool:
        return SIMULATED.read(self._database)

    def parts(self, name: str, event_id: str | None = None) -> Iterator[Columns]:
        return self._parts(name, event_id)

    def _parts(self, name: str, event_id: str | None) -> Iterator[Columns]:
        table = find_table(name)
        if self.time_range.is_all or not has_history(name):
            return table.parts(self._database, event_id)
        ids = [event.event_id for event in self.events()]
        if name in _OF_ONE_EVENT and event_id is None:  # the others' files need not be read
            return (part for one in ids for part in table.parts(self._database, one))
        return (self._in_range(part, ids) for part in table.parts(self._database, event_id))

    def _in_range(self, part: Columns, event_ids: list[str]) -> Columns:
        if "time" in part or "start" in part:
            times = [part["time"]] if "time" in part else [part["start"], part["end"]]
            kept = self.time_range.rows(*times)
        else:
            kept = np.isin(part["event_id"].astype(str), event_ids)
        return {name: column[kept] for name, column in part.items()}

    def events(self, event_id: str | None = None) -> list[Event]:
        """All that nobody has rejected, or the one named."""
        if event_id is None:
            found = events.earthquakes(self._database)
            return [event for event in found if self.time_range.holds(event.onset_ns)]
        return [events.find_event(self._database, event_id)]

    def product(self, event: Event, name: str, arrays: list[str]) -> Arrays | None:
        return events.read_product(self._database, event, name, arrays)

    def reference_events(self) -> list[str]:
        """Those that the latest results were measured against."""
        return sorted(
            libraries.reference_events(self._database) & {one.event_id for one in self.events()}
        )

    @cached_property
    def dvv_map(self) -> Columns:
        """Several figures draw on it, and it reads every event."""
        return self.table("dvv_map")

    def epoch(self, epoch_id: str) -> Epoch:
        return read_epoch(self._database, epoch_id)

    def epoch_id_of(self, table: str, event_id: str | None = None) -> str | None:
        """The epoch that a table's distances belong to. None in a store that has had no data."""
        if event_id is not None:
            return self.events(event_id)[0].epoch_id
        if table in _SUMS_OF_EVENTS:
            return latest_epoch_id(events.earthquakes(self._database))
        return newest_epoch_id(self._database)

    def coordinates(self, epoch_id: str | None, at_m: NDArray[np.float64]) -> NDArray[np.float64]:
        """`[place, latitude and longitude]`, between channels too. NaN where unknown."""
        if epoch_id is None:
            return np.full((len(at_m), 2), np.nan)
        channels_m = self.epoch(epoch_id).layout.distances_m
        vectors = to_vectors(coordinates_at(self._database, epoch_id, channels_m))
        # A stretch's end may lie up to a channel beyond the last one.
        reach_m = np.median(np.diff(channels_m)) if len(channels_m) > 1 else 0
        on_cable = (at_m >= channels_m[0] - reach_m) & (at_m <= channels_m[-1] + reach_m)
        degrees = to_degrees(interpolate(at_m, channels_m, vectors))
        return np.where(on_cable[:, None], degrees, np.nan)
