"""A draft is a store of its own in which events are analysed again, beside a running monitor.

It reads the store's files through links. Nothing in the store changes until `adopt_epoch`.
"""

import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from streamdas.events.event import Event
from streamdas.store.alerting import outbox
from streamdas.store.alerting.evidence import Touched
from streamdas.store.alerting.rows import AlertRows
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries
from streamdas.store.earthquakes.review import STORED
from streamdas.store.keys import Key

FOLDER = "reanalysis"
RECIPE = Key("draft/recipe", "")
"""A digest of everything but the events that a draft's results depend on."""
DONE: Key[list[list[Any]]] = Key("draft/done", [])
SIZE = "size"
"""A product that only a draft has: an event's peaks, by which the weakest are found."""
NOTE = "reanalysis"
"""The note of an event whose old results were kept."""

_BY_EVENT = ("learning", "soil_state", "analysis_steps")
_RESULT_COLUMNS = ("status", "peak_strain", "clipped", "notes", "release", "settings_id")


def enter(database: Database, draft: Database, event: Event, *, with_results: bool) -> None:
    """Give the draft an event's record, or else its results, to read."""
    for one in [event, *events.merged_into(database, event)]:
        row = dict(database.rows("SELECT * FROM events WHERE event_id = ?", one.event_id)[0])
        fresh = {"status": STORED, "notes": "{}", "peak_strain": None, "clipped": None}
        draft.insert("events", "IGNORE", **row | ({} if with_results else fresh))
        folder = events.product_path(draft, one.onset_ns, "any").parent
        folder.mkdir(parents=True, exist_ok=True)
        for path in _files(database, one):
            if (path.stem != "waveforms") == with_results and not (folder / path.name).exists():
                _linked(path, folder / path.name, os.symlink)


def order_as_taken(draft: Database, event: Event) -> None:
    """The latest in the draft, as filling in goes by turn."""
    sql = "UPDATE events SET turn = (SELECT max(max(turn), ?) + 1 FROM events) WHERE event_id = ?"
    draft.execute(sql, 2**40, event.event_id)  # clear of the turns that come from the store


def adopt_epoch(
    draft: Database, database: Database, epoch_id: str, measured: Sequence[Event], *, notify: bool
) -> None:
    """Take over an epoch's libraries, and these events' results. Hold the libraries' lock.

    After a kill it can be done again, since the draft keeps its files.
    """
    for event in measured:
        made = {
            path.name: path for path in _files(draft, event) if path.stem not in ("waveforms", SIZE)
        }
        folder = events.product_path(database, event.onset_ns, "any").parent
        for name, path in made.items():
            _linked(path, folder / name, os.link)
        for path in _files(database, event):
            if path.stem != "waveforms" and path.name not in made:
                path.unlink()
    names = libraries.names_of(draft, epoch_id)
    made_anew = {name: libraries.read_library(draft, name, epoch_id) or {} for name in names}
    with libraries.replacing(database, epoch_id, made_anew):
        gone = libraries.forget_others(database, epoch_id, names)
        of_epoch = "event_id IN (SELECT event_id FROM events WHERE epoch_id = ?)"
        _replace(draft, database, "library_events", of_epoch, epoch_id)
        _replace(draft, database, "settings_used", None)
        _replace(draft, database, "reference_sets", None)
        touched = [one for event in measured for one in _adopt_event(draft, database, event)]
        rows = AlertRows(database, notify=notify)
        rows.update(touched)
        for event in measured:
            rows.withdraw_old(event.event_id)
    for path in gone:
        path.unlink(missing_ok=True)


def adopt_reference_sets(draft: Database, database: Database) -> None:
    """When every result is the draft's, no other set of references is in use."""
    with database.transaction():
        _replace(draft, database, "reference_sets", "1")


def adopt_points(draft: Database, database: Database) -> None:
    """InfluxDB's, but for those of alerts, which the store has sent itself."""
    while (batch := outbox.next_batch(draft)) is not None:
        outbox.enqueue(database, [line for line in batch.lines if not line.startswith("alerts,")])
        outbox.settle(draft, batch, {})


def keep_old_results(database: Database, event: Event, reason: str) -> None:
    with database.transaction():
        events.set_note(database, event, NOTE, f"its old results were kept, as {reason}")
        has_results = event.peak_strain is not None
        sql = "UPDATE events SET status = ? WHERE event_id = ? AND status = ?"
        database.execute(sql, "analysed" if has_results else "failed", event.event_id, STORED)


def _adopt_event(draft: Database, database: Database, event: Event) -> list[Touched]:
    columns, event_id = ", ".join(_RESULT_COLUMNS), event.event_id
    values = draft.rows(f"SELECT {columns} FROM events WHERE event_id = ?", event_id)[0]
    marks = ", ".join("?" * len(values))
    database.execute(
        f"UPDATE events SET ({columns}) = ({marks}) WHERE event_id = ?", *values, event_id
    )
    for table in _BY_EVENT:
        _replace(draft, database, table, "event_id = ?", event_id)
    sql = "SELECT * FROM alert_evidence WHERE event_id = ? ORDER BY number"
    old, new = database.rows(sql, event_id), draft.rows(sql, event_id)
    database.execute("DELETE FROM alert_evidence WHERE event_id = ?", event_id)
    for row in new:
        database.insert("alert_evidence", **dict(row) | {"number": None})
    return [Touched(row["kind"], row["subject"], row["time_ns"]) for row in [*old, *new]]


def _replace(
    draft: Database, database: Database, table: str, clause: str | None, *values: object
) -> None:
    """Some of a table's rows with the draft's. With no clause, the draft's are only added."""
    if clause is not None:
        database.execute(f"DELETE FROM {table} WHERE {clause}", *values)
    for row in draft.rows(f"SELECT * FROM {table} WHERE {clause or 1} ORDER BY rowid", *values):
        database.insert(table, "REPLACE" if clause else "IGNORE", **dict(row))


def _files(database: Database, event: Event) -> list[Path]:
    return sorted(events.product_path(database, event.onset_ns, "any").parent.glob("[!.]*.h5"))


def _linked(path: Path, to: Path, link: Callable[[Path, Path], None]) -> None:
    partial = to.with_name(f".{to.name}.link")
    partial.unlink(missing_ok=True)
    try:
        link(path, partial)
    except OSError:  # some file systems have no links
        shutil.copyfile(path, partial)
    partial.replace(to)
    partial.unlink(missing_ok=True)  # a rename onto another link to the same file does nothing
