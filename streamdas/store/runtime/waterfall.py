"""Reading the waterfall of levels that the health service keeps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdas.store.database import Database


class WaterfallEnd(NamedTuple):
    time_ns: int
    epoch_id: str


def last_waterfall_row(database: Database) -> WaterfallEnd | None:
    row = database.row("SELECT time_ns, epoch_id FROM waterfall ORDER BY time_ns DESC LIMIT 1")
    return None if row is None else WaterfallEnd(*row)


def waterfall_rows(
    database: Database, from_ns: int, last: WaterfallEnd
) -> Iterator[tuple[int, NDArray[np.float16]]]:
    """Each second's time and log10 of its levels, in the last row's epoch."""
    sql = "SELECT time_ns, log_rms FROM waterfall WHERE time_ns BETWEEN ? AND ? AND epoch_id = ?"
    return ((row[0], np.frombuffer(row[1], "<f2")) for row in database.rows(sql, from_ns, *last))
