"""How far the analysis of each earthquake has come, so that no step is tried for ever."""

from dataclasses import dataclass

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import list_events, product_path
from streamdas.store.provenance import release

_MOST_FAILURES = 3


@dataclass(frozen=True)
class StepRecord:
    starts: int = 0
    """Those in a row that the process did not survive."""
    is_done: bool = False


def read_steps(database: Database, event_id: str) -> dict[str, StepRecord]:
    sql = "SELECT step, starts, is_done FROM analysis_steps WHERE event_id = ?"
    return {row[0]: StepRecord(row[1], bool(row[2])) for row in database.rows(sql, event_id)}


def note_start(database: Database, event_id: str, step: str) -> None:
    database.execute(
        "INSERT INTO analysis_steps (event_id, step, release, starts) VALUES (?1, ?2, ?3, 1) "
        "ON CONFLICT (event_id, step) DO UPDATE SET starts = starts + 1",
        *(event_id, step, release()),
    )


def note_survived(database: Database, event_id: str, step: str) -> None:
    sql = "UPDATE analysis_steps SET starts = 0 WHERE event_id = ? AND step = ?"
    database.execute(sql, event_id, step)


def note_outcome(database: Database, event_id: str, failed: list[str]) -> None:
    """Of an analysis in which some steps failed. The others are not done again."""
    for step in read_steps(database, event_id):
        database.execute(
            "UPDATE analysis_steps SET starts = 0, is_done = NOT ?1, release = ?2, "
            "failures = ?1 * (1 + failures * (release = ?2)) WHERE event_id = ?3 AND step = ?4",
            *(step in failed, release(), event_id, step),
        )


def forget_steps(database: Database, event_id: str) -> None:
    """Its next analysis does every step."""
    database.execute("DELETE FROM analysis_steps WHERE event_id = ?", event_id)


def failed_analyses(database: Database) -> list[Event]:
    """The failed earthquakes that were recorded."""
    return list_events(database, "WHERE status = 'failed' AND turn IS NOT NULL")


def retry_failed(database: Database) -> None:
    """Queue failed earthquakes again: a few times, and again after each upgrade."""
    for event in failed_analyses(database):
        if event.is_rejected or event.origin == "imported":  # `reanalyse` tries a cut-out again
            continue
        sql = "SELECT 1 FROM analysis_steps WHERE event_id = ? AND failures >= ? AND release = ?"
        is_given_up = database.row(sql, event.event_id, _MOST_FAILURES, release()) is not None
        if not is_given_up and product_path(database, event.onset_ns, "waveforms").exists():
            database.execute(
                "UPDATE events SET status = 'recorded', notes = json_remove(notes, '$.analysis') "
                "WHERE event_id = ?",
                event.event_id,
            )


def conclude(
    database: Database, event: Event, failure: str | None, peak: float | None, clipped: bool | None
) -> None:
    """What is None is left as it was."""
    database.execute(
        "UPDATE events SET status = ?, notes = json_patch(notes, json_object('analysis', ?)), "
        "peak_strain = ifnull(?, peak_strain), clipped = ifnull(?, clipped) WHERE event_id = ?",
        *("failed" if failure else "analysed", failure, peak, clipped, event.event_id),
    )


def unreported_failures(database: Database) -> list[Event]:
    """Those that another service gave up on, and that no alert has ever named."""
    return list_events(
        database,
        "WHERE status = 'failed' AND review != 'rejected' "
        "AND NOT EXISTS (SELECT 1 FROM alert_evidence AS known "
        "WHERE known.event_id = events.event_id AND kind = 'analysis_failed') "
        "AND event_id NOT IN (SELECT event_id FROM alerts WHERE kind = 'analysis_failed')",
    )


def missed_strong_shaking(database: Database, since_ns: int, before_ns: int) -> bool:
    """Whether an earthquake that shook hard has failed before its softening was measured."""
    sql = (
        "SELECT 1 FROM events JOIN alert_evidence USING (event_id) WHERE status = 'failed' "
        "AND onset_ns >= ? AND onset_ns < ? AND NOT is_withdrawn AND form = 'finding' "
        "AND kind != 'analysis_failed' AND event_id NOT IN "
        "(SELECT event_id FROM analysis_steps WHERE step = 'softening' AND is_done)"
    )
    return database.row(sql, since_ns, before_ns) is not None


def open_events(database: Database) -> list[Event]:
    return list_events(database, "WHERE status = 'open' ORDER BY onset_ns")


def still_learning(database: Database, epoch_id: str, product: str, most: int) -> list[Event]:
    """The latest earthquakes that lacked references somewhere, oldest first."""
    return list_events(
        database,
        "WHERE status = 'analysed' AND review != 'rejected' AND epoch_id = ? AND event_id IN "
        "(SELECT event_id FROM learning WHERE product = ?) ORDER BY turn DESC LIMIT ?",
        *(epoch_id, product, most),
    )[::-1]


def watched_ns(database: Database) -> int:
    """The data time up to which every earthquake has been detected and analysed."""
    reached_ns, pending_ns = database.rows(
        "SELECT (SELECT data_ns FROM services WHERE name = 'events'), "
        "(SELECT min(onset_ns) FROM events WHERE status IN ('open', 'recorded'))"
    )[0]
    return int(min(reached_ns or 0, pending_ns or reached_ns or 0))
