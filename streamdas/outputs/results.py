"""A store, with what exports and reports need beyond its tables."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.block import Epoch
from streamdas.events.event import Event
from streamdas.geometry.sphere import interpolate, to_degrees, to_vectors
from streamdas.store.earthquakes import events, libraries
from streamdas.store.epochs import coordinates_at, newest_epoch_id, read_epoch
from streamdas.store.reader import Store
from streamdas.store.tables import amplification, find_table, soil
from streamdas.store.tables.table import latest_epoch_id

Columns = dict[str, NDArray[Any]]

_SUMS_OF_EVENTS = {table.name for table in (*amplification.TABLES, *soil.TABLES)}


class Results(Store):
    def parts(self, name: str, event_id: str | None = None) -> Iterator[Columns]:
        return find_table(name).parts(self._database, event_id)

    def events(self, event_id: str | None = None) -> list[Event]:
        """All that nobody has rejected, or the one named."""
        if event_id is None:
            return events.earthquakes(self._database)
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
            return latest_epoch_id(self.events())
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
