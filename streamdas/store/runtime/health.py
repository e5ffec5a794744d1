"""The channels' latest status, the waterfall of their levels, and gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Gap
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database
from streamdas.times import to_ns

WATERFALL_S = 1800.0
_WATERFALL_COLUMNS = 1024


@dataclass(frozen=True, eq=False)
class Channels:
    epoch_id: str
    time_ns: int
    rms: NDArray[np.float64]
    status: NDArray[np.uint8]


def write_channels(database: Database, channels: Channels) -> None:
    arrays = pack({"rms": channels.rms, "status": channels.status})
    columns = {"epoch_id": channels.epoch_id, "time_ns": channels.time_ns, "arrays": arrays}
    database.insert("channels", "REPLACE", only_row=1, **columns)


def read_channels(database: Database) -> Channels | None:
    row = database.row("SELECT * FROM channels")
    if row is None:
        return None
    return Channels(row["epoch_id"], row["time_ns"], **unpack(row["arrays"]))


def channels_per_column(channels: int) -> int:
    """Column i of the waterfall is the median of this many channels, from i times as many on."""
    return -(-channels // _WATERFALL_COLUMNS)


def add_waterfall_row(
    database: Database, epoch_id: str, time_ns: int, rms: NDArray[np.float64]
) -> None:
    """Keep a second's levels as log10, NaN where dead, and forget those too far from it."""
    from streamdas.dsp.simd.medians import column_medians  # readers need no compiler

    width = channels_per_column(len(rms))
    padded = np.full(len(rms) + -len(rms) % width, np.nan, np.float32)
    padded[: len(rms)] = np.where(rms > 0, rms, np.nan)
    medians = np.empty(len(padded) // width, np.float32)
    column_medians(padded.reshape(-1, width).T.copy(), width, len(medians), medians)
    log_rms = np.log10(medians).astype("<f2").tobytes()
    with database.transaction():
        database.insert("waterfall", "REPLACE", time_ns=time_ns, epoch_id=epoch_id, log_rms=log_rms)
        database.execute("DELETE FROM waterfall WHERE time_ns <= ?", time_ns - to_ns(WATERFALL_S))
        database.execute("DELETE FROM waterfall WHERE time_ns > ?", time_ns)


def gap_totals(database: Database) -> tuple[int, float]:
    """How many there are, and their length in seconds."""
    count, lost_ns = database.rows("SELECT count(*), total(end_ns - start_ns) FROM gaps")[0]
    return count, lost_ns / 1e9


def forget_leap(database: Database, time_ns: int) -> None:
    """The clock has come back to this time, so the gap that it had leapt was none."""
    sql = "DELETE FROM gaps WHERE origin = 'source' AND start_ns <= ?1 AND end_ns > ?1"
    database.execute(sql, time_ns)


def add_gap(database: Database, gap: Gap, origin: str) -> bool:
    """Whether it is new."""
    span = {"start_ns": gap.start_ns, "end_ns": gap.end_ns}
    return database.insert("gaps", "IGNORE", origin=origin, reason=gap.reason, **span)
