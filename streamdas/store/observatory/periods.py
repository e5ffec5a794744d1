"""Which epoch held when, which is what station metadata must say."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.store.database import Database
from streamdas.store.epochs import coordinates_at, gain_of, left_out_of, read_epoch
from streamdas.store.keys import Key

_BEGINNINGS = Key[list[tuple[int, str]]]("epoch_beginnings", [])
"""The table of epochs has only the first, and an interrogator's settings may be put back."""
_KEPT_BEGINNINGS = 1000
_BEFORE_ONSET_NS = 60 * 10**9


@dataclass(frozen=True, kw_only=True, eq=False)
class Period:
    start_ns: int
    end_ns: int | None
    """None for the last."""
    epoch: Epoch
    gain: float
    """By how much the scale has been corrected. Stations' samples stay at the first scale."""
    coordinates: NDArray[np.float64]
    left_out: NDArray[np.bool_]


def note_beginning(database: Database, epoch_id: str, time_ns: int) -> None:
    known = _BEGINNINGS.read(database)
    if not known or known[-1][1] != epoch_id:
        _BEGINNINGS.write(database, [*known, (time_ns, epoch_id)][-_KEPT_BEGINNINGS:])


def list_periods(database: Database) -> list[Period]:
    """In order of time. None before the first data."""
    marks = database.rows(
        "SELECT first_ns, epoch_id FROM epochs WHERE first_ns NOT NULL "
        "UNION SELECT min(time_ns), epoch_id FROM waterfall GROUP BY epoch_id "
        "UNION SELECT max(time_ns), epoch_id FROM waterfall GROUP BY epoch_id "
        "UNION SELECT onset_ns, epoch_id FROM events "
        "UNION SELECT start_ns, epoch_id FROM cutouts JOIN events USING (event_id)"
    )
    starts: list[tuple[int, str]] = []
    onsets_ns = {row[0] for row in database.rows("SELECT onset_ns FROM events")}
    last_ns = -(2**63)
    for time_ns, epoch_id in sorted((one[0], one[1]) for one in marks + _BEGINNINGS.read(database)):
        if not starts or starts[-1][1] != epoch_id:
            lead_ns = _BEFORE_ONSET_NS * (time_ns in onsets_ns)
            starts.append((max(time_ns - lead_ns, last_ns + 1), epoch_id))
        last_ns = time_ns
    ends_ns = [*(start_ns for start_ns, _ in starts[1:]), None]
    return [
        _period(database, *start, end_ns) for start, end_ns in zip(starts, ends_ns, strict=False)
    ]


def _period(database: Database, start_ns: int, epoch_id: str, end_ns: int | None) -> Period:
    epoch = read_epoch(database, epoch_id)
    return Period(
        start_ns=start_ns // 1000 * 1000,  # formats keep microseconds
        end_ns=None if end_ns is None else end_ns // 1000 * 1000,
        epoch=epoch,
        gain=gain_of(database, epoch_id),
        coordinates=coordinates_at(database, epoch_id, epoch.layout.distances_m),
        left_out=left_out_of(database, epoch_id),
    )
