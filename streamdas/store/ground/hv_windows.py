"""The windows behind H/V: the cable's spectra, and the seismometer's once they have come.

They hold strain, not velocity, so that whichever dispersion curve is latest can be applied.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import to_arrays
from streamdas.block import Epoch
from streamdas.config import HvSettings
from streamdas.dsp.statistics import nan_mean
from streamdas.site.hv.curve import StrainWindow
from streamdas.store.array_files import open_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.runtime.keys import HV_SERIES
from streamdas.times import to_ns

_CHUNK_VALUES = 2**21
# A change to any of these leaves the stored windows valid.
_FREE_SETTINGS = {"seismometer", "dispersion", "windows", "wait_s"}


@dataclass(frozen=True)
class WindowSeries:
    """What the stored windows were made with."""

    epoch: Epoch
    settings: HvSettings

    @property
    def channels(self) -> slice:
        distances_m = self.epoch.layout.distances_m
        start_m, end_m = self.settings.range_m or (-np.inf, np.inf)
        return slice(distances_m.searchsorted(start_m), distances_m.searchsorted(end_m, "right"))

    @property
    def distances_m(self) -> NDArray[np.float64]:
        return self.epoch.layout.distances_m[self.channels]


def read_series(database: Database) -> WindowSeries | None:
    if (stored := HV_SERIES.read(database)) is None:
        return None
    return WindowSeries(read_epoch(database, stored["epoch_id"]), HvSettings(**stored["settings"]))


def begin_series(database: Database, series: WindowSeries) -> None:
    """Windows of another layout, or made with other settings, are dropped."""

    def recipe(one: WindowSeries) -> tuple[str, str]:
        return one.epoch.epoch_id, one.settings.model_dump_json(exclude=_FREE_SETTINGS)

    with database.transaction():
        before = read_series(database)
        if before is None or recipe(before) != recipe(series):
            database.execute("DELETE FROM hv_windows")
            database.execute("DELETE FROM hv_peaks")
        settings = series.settings.model_dump(mode="json")
        HV_SERIES.write(database, {"epoch_id": series.epoch.epoch_id, "settings": settings})


def add_window(database: Database, window: StrainWindow) -> int:
    """Gives its turn. A window that is there already stays as it is."""
    sql, start_ns = "SELECT turn FROM hv_windows WHERE start_ns = ?", window.start_ns
    if database.value(sql, start_ns) is None:
        write_arrays(_path(database, start_ns), to_arrays(window))
        database.insert("hv_windows", start_ns=start_ns, end_ns=window.end_ns)
    return int(database.value(sql, start_ns))


def add_vertical(database: Database, start_ns: int, log_vertical: NDArray[np.float64]) -> None:
    sql = "UPDATE hv_windows SET vertical = ? WHERE start_ns = ?"
    database.execute(sql, log_vertical.astype("<f8").tobytes(), start_ns)


def waiting_spans(database: Database) -> list[tuple[int, int]]:
    sql = "SELECT start_ns, end_ns FROM hv_windows WHERE vertical IS NULL ORDER BY start_ns"
    return [(row["start_ns"], row["end_ns"]) for row in database.rows(sql)]


def paired_rows(database: Database) -> list[sqlite3.Row]:
    return database.rows("SELECT * FROM hv_windows WHERE vertical IS NOT NULL ORDER BY turn")


def drop_overdue(database: Database, now_ns: int, wait_s: float) -> None:
    sql = "DELETE FROM hv_windows WHERE vertical IS NULL AND abs(end_ns - ?) > ?"
    database.execute(sql, now_ns, to_ns(wait_s))


def drop_surplus(database: Database, windows: int) -> None:
    """Keep so many paired windows, and only the files of windows that are kept."""
    database.execute(
        "DELETE FROM hv_windows WHERE turn IN (SELECT turn FROM hv_windows "
        "WHERE vertical IS NOT NULL ORDER BY turn DESC LIMIT -1 OFFSET ?)",
        windows,
    )
    kept = {_path(database, row[0]) for row in database.rows("SELECT start_ns FROM hv_windows")}
    for path in set((database.folder / "hv").glob("*")) - kept:
        path.unlink()


def read_ratios(
    database: Database, rows: list[sqlite3.Row], first: int, end: int
) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Each channel's ln(strain / vertical velocity), `[window, frequency]`, and mean coherence."""
    with ExitStack() as files:
        windows = []
        for row in rows:
            with suppress(FileNotFoundError):  # it has just made way for a newer one
                file = files.enter_context(open_arrays(_path(database, row["start_ns"])))
                windows.append((file, np.frombuffer(row["vertical"], "<f8")))
        frequencies = len(rows[0]["vertical"]) // 8
        step = max(1, _CHUNK_VALUES // (len(rows) * frequencies))
        for low in range(first, end, step):
            high = min(low + step, end)
            log_ratios, coherence = np.empty((2, high - low, len(windows), frequencies))
            for index, (file, vertical) in enumerate(windows):
                log_ratios[:, index] = file["log_strain"][low:high] - vertical
                coherence[:, index] = file["coherence"][low:high]
            yield from zip(log_ratios, nan_mean(coherence, 1), strict=True)


def _path(database: Database, start_ns: int) -> Path:
    return database.folder / "hv" / f"{start_ns}.h5"
