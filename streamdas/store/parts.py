"""The small stores that `reprocess` makes, one for each part, and taking them into the real one."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import list_events
from streamdas.store.ground.stacks import Series


@dataclass(frozen=True)
class KeptReport:
    """A part's health report, kept for the search for cable breaks."""

    fingerprint: str
    epoch_id: str
    time_ns: int
    levels: bytes


@dataclass(frozen=True)
class ListedSubstack:
    series: Series
    path: str
    start_ns: int
    windows: int


@dataclass(frozen=True)
class ListedWindow:
    """Of H/V."""

    start_ns: int
    end_ns: int
    vertical: bytes | None


def make_scratch(made: Database) -> None:
    """After a power cut a part is done again, so nothing of it need be synced."""
    made.execute("PRAGMA synchronous = OFF")


def begin_reports(made: Database) -> None:
    made.execute("CREATE TABLE reports (fingerprint, epoch_id, time_ns, levels)")


def add_report(made: Database, report: KeptReport) -> None:
    made.execute("INSERT INTO reports VALUES (?, ?, ?, ?)", *astuple(report))


def reports_after(made: Database, time_ns: int) -> Iterator[KeptReport]:
    for (number,) in made.rows("SELECT rowid FROM reports WHERE time_ns > ? ORDER BY 1", time_ns):
        yield KeptReport(*made.rows("SELECT * FROM reports WHERE rowid = ?", number)[0])


def onsets_ns(database: Database) -> set[int]:
    return {row[0] for row in database.rows("SELECT onset_ns FROM events")}


def recorded_events(made: Database) -> list[Event]:
    return list_events(made, "WHERE turn IS NOT NULL ORDER BY turn")


def substacks(made: Database) -> Iterator[ListedSubstack]:
    for row in made.rows("SELECT * FROM substacks ORDER BY turn"):
        series = Series(row["epoch_id"], row["recipe"], row["window_s"], bool(row["is_short"]))
        yield ListedSubstack(series, row["path"], row["start_ns"], row["windows"])


def has_better(database: Database, substack: ListedSubstack) -> bool:
    """The same one with as many windows, or full windows in place of short ones."""
    found = database.row(
        "SELECT 1 FROM substacks WHERE (path = ? AND windows >= ?) "
        "OR (? AND NOT is_short AND epoch_id = ?)",
        *(substack.path, substack.windows, substack.series.is_short, substack.series.epoch_id),
    )
    return found is not None


def hv_windows(made: Database) -> list[ListedWindow]:
    sql = "SELECT start_ns, end_ns, vertical FROM hv_windows ORDER BY turn"
    return [ListedWindow(*row) for row in made.rows(sql)]


def add_hv_window(database: Database, window: ListedWindow) -> None:
    database.insert("hv_windows", "IGNORE", **vars(window))


def take_epochs(made: Database, database: Database) -> None:
    """In place of those that the store has."""
    _copy(made, database, "epochs")


def copy_health(made: Database, database: Database, *, is_newest: bool) -> None:
    """The waterfall and the channels' status."""
    with database.transaction():
        if is_newest:
            database.execute("DELETE FROM waterfall")
        _copy(made, database, "waterfall")
        _copy(made, database, "channels")


def _copy(made: Database, database: Database, table: str) -> None:
    for row in made.rows(f"SELECT * FROM {table}"):
        database.insert(table, "REPLACE", **dict(row))
