"""What all earthquakes add up to: running sums of three products, and the tables made from them.

Each file in `totals` has a ledger of the events' files that went into it, with their sizes and
times. So it is found to be out of date whoever changed them, and the folder can be deleted.
"""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, nested, part
from streamdas.errors import DamageError
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.earthquakes.review import ADOPTIONS
from streamdas.store.epochs import gain_of, is_calibrated, read_epoch
from streamdas.store.locks import exclusive
from streamdas.store.provenance import release
from streamdas.store.runtime.damage import product_or_none

log = logging.getLogger(__name__)

PRODUCTS = ("softening", "dvv", "acfs")
FILLED_IN_EVENTS = 50
"""So many of the latest events that lacked references are measured again as more come."""
_LOCK, _LOCK_WAIT_S = "writer of the totals", 120.0
_LATEST_EVENTS = 30  # stay out of the sums, so a young store's tables never depend on its history
_FEW_EVENTS = 12  # are as quickly read again as their sums

_Ledger = dict[int, int]
"""By onset: a number that changes with the event's file."""


def keep_totals(database: Database, meanwhile: Callable[[], None] = lambda: None) -> None:
    """Bring the sums and their tables up to date, calling `meanwhile` between small steps."""
    for product in PRODUCTS:
        wanted = _Wanted.of(database, product)
        if wanted is not None and wanted.kept(database, "tables") is None:
            _add_up(database, wanted, meanwhile, keeps=True)


def read_total(database: Database, product: str, table: str) -> Arrays:
    """A table's columns; none if no event has the product.

    Where no analysis has kept it, as in a store of format 1, it is added up in memory instead.
    """
    if (wanted := _Wanted.of(database, product)) is None:
        return {}
    if (tables := wanted.kept(database, "tables")) is None:
        tables = _unkept(database.folder, wanted.key)
        if not tables:
            tables |= _add_up(database, wanted, lambda: None, keeps=False)
    return part(table, tables)


@lru_cache(len(PRODUCTS))
def _unkept(folder: Path, key: int) -> Arrays:
    """A place for tables that were added up in memory, for a reader who asks again."""
    return {}


@dataclass(frozen=True)
class _Wanted:
    """What a total should hold now."""

    product: str
    epoch_id: str
    basis: str
    """What all its events have in common. When that changes, it starts again."""
    onsets_ns: frozenset[int]
    ledger: _Ledger
    """Those of them that have the file, oldest first."""

    @classmethod
    def of(cls, database: Database, product: str) -> "_Wanted | None":
        if (epoch_id := events.latest_epoch_id(database)) is None:
            return None
        adoptions, ledger = ADOPTIONS.read(database), {}
        rows = database.rows(
            "SELECT onset_ns, event_id FROM events WHERE epoch_id = ? AND review != 'rejected' "
            "AND status NOT IN ('open', 'recorded') ORDER BY onset_ns",
            epoch_id,
        )
        folder = database.folder / "events"
        for onset_ns, event_id in rows:
            with suppress(FileNotFoundError):  # an id ends with its folder's name
                path = f"{folder}/{event_id.rpartition('-')[2]}/{product}.h5"
                status = os.stat(path)  # noqa: PTH116 - a Path would take four times as long
                ledger[onset_ns] = status.st_mtime_ns ^ status.st_size
        scale = gain_of(database, epoch_id), is_calibrated(database, epoch_id)
        basis = repr((release(), epoch_id, scale, adoptions))
        return cls(product, epoch_id, basis, frozenset(row[0] for row in rows), ledger)

    @property
    def key(self) -> int:
        return hash((self.product, self.basis, *self.ledger.items()))

    def path(self, database: Database, kind: str) -> Path:
        return database.folder / "totals" / f"{self.product}.{kind}.h5"

    def kept(self, database: Database, kind: str) -> Arrays | None:
        """The "tables" if they hold every event, or the "sums" if they hold none wrongly.

        An event stays in them when retention drops its file.
        """
        try:
            arrays = read_arrays(self.path(database, kind))
        except FileNotFoundError:
            return None
        except DamageError as error:
            log.warning("a total of the earthquakes is made again, as it is damaged: %s", error)
            return None
        held = _ledger(arrays)
        is_sound = str(arrays["basis"]) == self.basis and all(
            onset_ns in self.onsets_ns and self.ledger.get(onset_ns, mark) == mark
            for onset_ns, mark in held.items()
        )
        return (
            arrays if is_sound and (kind == "sums" or held.keys() >= self.ledger.keys()) else None
        )

    def write(self, database: Database, kind: str, arrays: Arrays, ledger: _Ledger) -> None:
        rows = np.array(list(ledger.items()), np.int64).reshape(-1, 2)
        arrays = arrays | {"basis": np.array(self.basis), "ledger": rows}
        with exclusive(database.folder, _LOCK, _LOCK_WAIT_S):
            write_arrays(self.path(database, kind), arrays, checked=True)


def _add_up(
    database: Database, wanted: _Wanted, meanwhile: Callable[[], None], *, keeps: bool
) -> Arrays:
    """The tables, from the kept sums and the events that they lack."""
    if (lows_hz := _latest_bands_hz(database, wanted)) is None:
        return {}
    from streamdas.soil.totals import TOTALS  # with its compiler, which no other reading needs

    total = TOTALS[wanted.product](read_epoch(database, wanted.epoch_id), lows_hz)
    names = [*total.names, *["band_lows_hz"] * bool(len(lows_hz))]
    held: _Ledger = {}
    if (saved := wanted.kept(database, "sums")) and np.array_equal(saved["lows_hz"], lows_hz):
        total.restore(part("sums", saved))
        held = _ledger(saved)

    def add(onsets_ns: list[int]) -> None:
        for onset_ns in onsets_ns:
            meanwhile()
            arrays = _read(database, onset_ns, wanted.product, names)
            if arrays and np.array_equal(arrays.get("band_lows_hz", []), lows_hz):
                total.add(arrays)
            held[onset_ns] = wanted.ledger[onset_ns]

    unsettled = _unsettled(database, wanted)
    add(settled := [one for one in wanted.ledger if one not in held and one not in unsettled])
    rest = [one for one in wanted.ledger if one not in held]
    tables = (
        {} if rest else total.tables(meanwhile)
    )  # first if it can be: sums keep some of its work
    if keeps and settled and len(wanted.ledger) > _FEW_EVENTS:
        wanted.write(database, "sums", nested("sums", total.save()) | {"lows_hz": lows_hz}, held)
    add(rest)
    tables = tables or total.tables(meanwhile)
    if keeps:
        wanted.write(database, "tables", tables, held)
    return tables


def _unsettled(database: Database, wanted: _Wanted) -> set[int]:
    """Those whose values may yet be filled in, which sums could not follow."""
    if wanted.product == "acfs":
        return set()
    rows = database.rows(
        "SELECT onset_ns FROM events NATURAL JOIN learning WHERE product = ? AND epoch_id = ? "
        "AND status = 'analysed' AND review != 'rejected' ORDER BY turn DESC LIMIT ?",
        *(wanted.product, wanted.epoch_id, FILLED_IN_EVENTS),
    )
    return {row[0] for row in rows}.union(list(wanted.ledger)[-_LATEST_EVENTS:])


def _latest_bands_hz(database: Database, wanted: _Wanted) -> NDArray[np.float64] | None:
    """Those of the newest event. Events with others are left out."""
    for onset_ns in reversed(wanted.ledger):
        if wanted.product == "softening":
            return np.zeros(0)
        if arrays := _read(database, onset_ns, wanted.product, ["band_lows_hz"]):
            return arrays["band_lows_hz"]
    return None


def _read(database: Database, onset_ns: int, product: str, names: list[str]) -> Arrays | None:
    (event,) = events.list_events(database, "WHERE onset_ns = ?", onset_ns)
    return product_or_none(database, event, product, names)


def _ledger(arrays: Arrays) -> _Ledger:
    return dict(arrays["ledger"].tolist())
