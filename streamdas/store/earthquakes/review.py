"""People's word on events, and the events that did not come from the detector."""

from dataclasses import dataclass
from pathlib import Path

from streamdas.events.event import Event
from streamdas.events.record import EventRecord
from streamdas.store.actions import list_actions
from streamdas.store.database import Database
from streamdas.store.earthquakes import catalogue, events, libraries
from streamdas.store.keys import Key

STORED = "stored"
"""The status of an added or imported event until it is analysed. The monitor leaves it alone."""
REFERENCES = "references"
"""The subject of a pin or a reset, in the log of actions."""
REVIEWS = Key("review/count", 0)
"""It counts the decisions that the references must follow."""
REVIEWS_LEARNT = Key("review/learnt", 0)
ADOPTIONS = Key("review/adoptions", 0)
"""It counts the reanalyses that have come to an end."""


@dataclass(frozen=True)
class Review:
    """The columns of an event that people set."""

    review: str
    rejected_as: str | None = None
    merged_into: str | None = None

    @classmethod
    def of(cls, event: Event) -> "Review":
        return cls(event.review, event.rejected_as, event.merged_into)


@dataclass(frozen=True)
class CutoutFile:
    path: Path
    size: int
    modified_ns: int

    @classmethod
    def at(cls, path: Path) -> "CutoutFile":
        status = path.stat()
        return cls(path, status.st_size, status.st_mtime_ns)


def set_review(database: Database, event: Event, review: Review) -> None:
    """An event whose record or standing changes must be analysed again, and says so until it is."""
    with database.transaction():
        database.execute(
            "UPDATE events SET review = ?, rejected_as = ?, merged_into = ? WHERE event_id = ?",
            *vars(review).values(),
            event.event_id,
        )
        if event.is_rejected != (review.review == "rejected"):
            mark_references_stale(database)
            if event.is_rejected:
                _queue_again(database, event.event_id)
            else:
                database.execute("DELETE FROM soil_state WHERE event_id = ?", event.event_id)
        for event_id in {event.merged_into} ^ {review.merged_into}:
            _queue_again(database, event_id)
        catalogue.tie_events(database, event.onset_ns)


def write_waveforms(database: Database, record: EventRecord) -> None:
    """They go before `list_event`, so that a kill leaves no event without them."""
    epoch_id, arrays = record.block.epoch.epoch_id, events.record_arrays(record)
    events.write_product(database, record.onset_ns, epoch_id, "waveforms", arrays)


def list_event(
    database: Database, record: EventRecord, n_channels: int, origin: str, source: Path | None
) -> Event:
    epoch_id = record.block.epoch.epoch_id
    event_id = events.make_id(database.cable, record.onset_ns)
    with database.transaction():
        database.insert(
            "events",
            event_id=event_id,
            onset_ns=record.onset_ns,
            epoch_id=epoch_id,
            n_channels=n_channels,
            status=STORED,
            turn=database.value("SELECT ifnull(max(turn), 0) + 1 FROM events"),
            review="confirmed" if origin == "added" else "automatic",
            origin=origin,
            source_file=source and str(source),
        )
        catalogue.tie_events(database, record.onset_ns)
    return events.find_event(database, event_id)


def note_cutout(
    database: Database, file: CutoutFile, span_ns: tuple[int, int], event_id: str
) -> None:
    columns = vars(file) | {"path": str(file.path), "start_ns": span_ns[0], "end_ns": span_ns[1]}
    database.insert("cutouts", "REPLACE", event_id=event_id, **columns)


def imported_files(database: Database) -> set[CutoutFile]:
    rows = database.rows("SELECT path, size, modified_ns FROM cutouts")
    return {CutoutFile(Path(path), size, modified_ns) for path, size, modified_ns in rows}


def files_around(database: Database, start_ns: int, end_ns: int) -> list[Path]:
    """Those that the monitor read for a span of time, and any cut-outs of it."""
    rows = database.rows(
        "SELECT path FROM files WHERE problem IS NULL AND last_ns >= ?1 AND last_ns <= "
        "ifnull((SELECT min(last_ns) FROM files WHERE problem IS NULL AND last_ns >= ?2), ?2) "
        "UNION SELECT path FROM cutouts WHERE end_ns > ?1 AND start_ns < ?2",
        start_ns,
        end_ns,
    )
    return [Path(row[0]) for row in rows]


def events_between(database: Database, start_ns: int, end_ns: int) -> list[Event]:
    clause = "WHERE onset_ns BETWEEN ? AND ? ORDER BY onset_ns"
    return events.list_events(database, clause, start_ns, end_ns)


def settled_events(database: Database) -> list[Event]:
    """The earthquakes that the monitor is not at work on, in order of time."""
    return events.list_events(
        database,
        "WHERE review != 'rejected' AND turn IS NOT NULL AND status NOT IN ('open', 'recorded') "
        "ORDER BY onset_ns",
    )


def turns(database: Database) -> dict[str, int]:
    """By id: the order in which the events came into the store."""
    return {row[0]: row[1] for row in database.rows("SELECT event_id, turn FROM events")}


def last_onset_ns(database: Database) -> int:
    sql = "SELECT max(onset_ns) FROM events WHERE status = 'analysed' AND origin != 'imported'"
    return database.value(sql) or 0


def reference_marks(database: Database, *, with_unlogged: bool = True) -> list[tuple[int, str]]:
    """Each pin, unpin and reset that stands, with the onset that it came after."""
    marks: list[tuple[int, str]] = []
    for action in list_actions(database, REFERENCES):
        if action.undone_by is None and action.action != "undo":
            after_ns = action.details["after_ns"]  # a reset that relearns goes back past others
            marks = [mark for mark in marks if mark[0] <= after_ns] + [(after_ns, action.action)]
    if with_unlogged and libraries.is_pinned(database) and not marks:  # format 1 kept no log
        sql = "SELECT max(onset_ns) FROM events NATURAL JOIN library_events WHERE NOT was_pinned"
        marks.append((database.value(sql) or 0, "pin"))
    return marks


def mark_references_stale(database: Database) -> None:
    """Until they are learnt again from the stored events."""
    REVIEWS.write(database, REVIEWS.read(database) + 1)


def has_work_left(database: Database) -> bool:
    """Whether a review or an import has not been worked through yet."""
    sql = "SELECT 1 FROM events WHERE status = ? AND review != 'rejected'"
    return REVIEWS.read(database) != REVIEWS_LEARNT.read(database) or bool(
        database.row(sql, STORED)
    )


def _queue_again(database: Database, event_id: str | None) -> None:
    sql = "UPDATE events SET status = ? WHERE event_id = ? AND turn IS NOT NULL"
    database.execute(sql, STORED, event_id)
