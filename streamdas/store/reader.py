"""A store, as a notebook or a script reads it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import from_arrays
from streamdas.errors import StoreError
from streamdas.events.record import EventRecord
from streamdas.shown import Shown
from streamdas.soil.result import SoilEvidence
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.earthquakes.soil import read_evidence
from streamdas.store.ground.hv_state import describe_hv
from streamdas.store.tables import TABLES, find_table

if TYPE_CHECKING:  # the science is slow to import, and tables need little of it
    from streamdas.events.dvv.acf import Acfs
    from streamdas.noise.stack import Stack
    from streamdas.noise.subarray import Subarray
    from streamdas.site.hv.curve import HvCurve


class StoredTable(Shown, dict[str, NDArray[Any]]):
    """A dict of columns. Its `to_pandas()` has real times where the columns have ISO 8601 text."""

    def _in_brief(self) -> str:
        return f"{len(next(iter(self.values()), ()))} rows of {', '.join(self)}"


class Store:
    """Reads the results in a store. It never writes, and is safe to use while the monitor runs.

    Parameters
    ----------
    folder
        The folder that was given to the monitor as `--data`.

    Raises
    ------
    StoreError
        If the store, or a result that is asked for, is missing. The message says why.

    Examples
    --------
    >>> def peak_strains(folder):
    ...     with Store(folder) as store:
    ...         return store.table("events")["peak_strain"]
    >>> peak_strains("no-such-store")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    streamdas.errors.StoreError: ...no-such-store...
    """

    def __init__(self, folder: str | Path) -> None:
        self._database = Database(folder)

    @property
    def cable(self) -> str:
        return self._database.cable

    @property
    def tables(self) -> list[str]:
        return list(TABLES)

    def table(self, name: str, event_id: str | None = None) -> StoredTable:
        """The columns that `streamdas export` prints, ready for `pandas.DataFrame`."""
        table, parts = find_table(name), list(self._parts(name, event_id))
        return StoredTable({name: _joined([part[name] for part in parts]) for name in table.names})

    def record(self, event_id: str) -> EventRecord:
        """An earthquake's waveforms."""
        return events.read_record(self._database, events.find_event(self._database, event_id))

    def acfs(self, event_id: str) -> Acfs:
        from streamdas.events.dvv.acf import Acfs

        event = events.find_event(self._database, event_id)
        return from_arrays(Acfs, events.require_product(self._database, event, "acfs"))

    def evidence(self, event_id: str, distance_m: float) -> SoilEvidence:
        """What an earthquake's soil verdict rests on, at the place nearest to a distance."""
        event = events.find_event(self._database, event_id)
        return read_evidence(self._database, event, distance_m)

    def stack(self, kind: str = "gathers", distance_m: float | None = None) -> Stack:
        """The rolling stack of "gathers" or "subarrays": all, or the one nearest a distance."""
        from streamdas.store.ground.stacks import rolling_stack

        return rolling_stack(self._database, kind, distance_m)

    def subarrays(self) -> Iterator[Subarray]:
        """Each subarray of the rolling stack, as dispersion is measured on it."""
        from streamdas.store.ground.stacks import read_subarrays

        return read_subarrays(self._database)

    def hv(self, distance_m: float) -> HvCurve:
        """The H/V curve of the channel nearest to a distance."""
        from streamdas.store.ground.hv import read_curves

        if (found := next(read_curves(self._database, distance_m), None)) is None:
            raise StoreError(f"there is no H/V at {distance_m:g} m: {describe_hv(self._database)}")
        return found.curve

    def _parts(self, name: str, event_id: str | None) -> Iterator[dict[str, NDArray[Any]]]:
        return find_table(name).parts(self._database, event_id)

    def close(self) -> None:
        self._database.close()

    def __repr__(self) -> str:
        return f"Store({str(self._database.folder)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """A column of numbers has NaN for unknown; any other has None."""
    column = np.concatenate(parts) if parts else np.zeros(0)
    kinds = {type(value) for value in column} if column.dtype == object else set()
    return column.astype(float) if kinds == {float, type(None)} else column
