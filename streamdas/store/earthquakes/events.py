"""The catalogue of earthquakes, and each one's folder of arrays."""

import json
import re
import sqlite3
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block
from streamdas.errors import StoreError
from streamdas.events.event import Event
from streamdas.events.record import EventRecord
from streamdas.store.array_files import read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.times import iso


def stamp(time_ns: int) -> str:
    """A time as it stands in ids and file names, to the millisecond."""
    return re.sub("[-:]", "", iso(time_ns))[:-4] + "Z"


def make_id(cable: str, time_ns: int) -> str:
    """Safe in a URL, a file name and a spreadsheet's cell, whatever the cable is called."""
    slug = re.sub(r"[^A-Za-z0-9]+", "-", cable).strip("-") or "cable"
    return f"{slug}-{stamp(time_ns)}"


def list_events(
    database: Database, clause: str = "ORDER BY onset_ns", *values: object
) -> list[Event]:
    return [_event(row) for row in database.rows(f"SELECT * FROM events {clause}", *values)]


def find_event(database: Database, event_id: str) -> Event:
    found = list_events(database, "WHERE event_id = ?", event_id)
    if not found:
        raise StoreError(f"there is no event {event_id!r}: `streamdas export events` lists them")
    return found[0]


def waiting_events(database: Database) -> list[Event]:
    """Those recorded and not yet analysed, in their turn."""
    return list_events(database, "WHERE status = 'recorded' ORDER BY turn")


def open_event(database: Database, onset_ns: int, epoch_id: str, n_channels: int) -> Event | None:
    """List an earthquake that has just triggered. None if it was listed before."""
    event_id = make_id(database.cable, onset_ns)
    columns = {"onset_ns": onset_ns, "epoch_id": epoch_id, "n_channels": n_channels}
    is_new = database.insert("events", "IGNORE", event_id=event_id, status="open", **columns)
    return find_event(database, event_id) if is_new else None


def close_event(database: Database, record: EventRecord, n_channels: int) -> None:
    """Keep an earthquake's waveforms and queue it for analysis, unless that is done already."""
    if database.value("SELECT turn FROM events WHERE onset_ns = ?", record.onset_ns) is not None:
        return
    write_arrays(product_path(database, record.onset_ns, "waveforms"), record_arrays(record))
    queue_event(database, record.onset_ns, n_channels)


def record_arrays(record: EventRecord) -> Arrays:
    block = record.block
    return {
        "strain_rate": block.data,
        "clipped": block.clipped,
        "start_ns": np.array(block.start_ns),
        "rate_hz": np.array(float(block.rate_hz)),
        "distances_m": block.layout.distances_m,
        "next_onset_ns": np.array(record.next_onset_ns or -1),
        "fit_for_reference": np.array(record.fit_for_reference),
    }


def queue_event(database: Database, onset_ns: int, n_channels: int) -> None:
    """Give an earthquake whose waveforms are kept its turn for analysis."""
    database.execute(
        "UPDATE events SET status = 'recorded', notes = '{}', n_channels = ?, "
        "turn = (SELECT ifnull(max(turn), 0) + 1 FROM events) WHERE onset_ns = ?",
        n_channels,
        onset_ns,
    )


def fail_event(database: Database, event: Event, reason: str) -> None:
    sql = "UPDATE events SET status = 'failed', notes = ? WHERE event_id = ?"
    database.execute(sql, json.dumps({"analysis": reason}), event.event_id)


def set_note(
    database: Database, event: Event, product: str, note: str | None, *, is_learning: bool = False
) -> None:
    """Say why a product is missing, or with None that it no longer is."""
    with database.transaction():
        sql = "UPDATE events SET notes = json_patch(notes, ?) WHERE event_id = ?"
        database.execute(sql, json.dumps({product: note}), event.event_id)
        sql = "DELETE FROM learning WHERE product = ? AND event_id = ?"
        database.execute(sql, product, event.event_id)
        if is_learning:
            database.insert("learning", product=product, event_id=event.event_id)


def learning_text(references: int, needed: int) -> str:
    return f"learning, {references} of {needed}"


def read_record(database: Database, event: Event) -> EventRecord:
    return record_from(database, event, require_product(database, event, "waveforms"))


def record_from(database: Database, event: Event, arrays: Arrays) -> EventRecord:
    epoch = read_epoch(database, event.epoch_id)
    block = Block(
        data=arrays["strain_rate"],
        start_ns=int(arrays["start_ns"]),
        rate_hz=epoch.rate_hz,
        layout=epoch.layout,
        calibrated=epoch.calibrated,
        clipped=arrays["clipped"],
        acquisition=epoch.acquisition,
    )
    next_onset_ns = int(arrays["next_onset_ns"])
    return EventRecord(
        block=block,
        onset_ns=event.onset_ns,
        next_onset_ns=next_onset_ns if next_onset_ns >= 0 else None,
        fit_for_reference=bool(arrays.get("fit_for_reference", True)),
    )


def product_path(database: Database, onset_ns: int, product: str) -> Path:
    return database.folder / "events" / stamp(onset_ns) / f"{product}.h5"


def read_product(
    database: Database, event: Event, product: str, names: Sequence[str] | None = None
) -> Arrays | None:
    """None if it was never made, or retention has dropped it."""
    try:
        return read_arrays(product_path(database, event.onset_ns, product), names)
    except FileNotFoundError:
        return None


def require_product(database: Database, event: Event, product: str) -> Arrays:
    arrays = read_product(database, event, product)
    if arrays is None:
        raise StoreError(f"{event.event_id} has no {product}: {why_missing(event, product)}")
    return arrays


def why_missing(event: Event, product: str) -> str:
    pending = {"open": "it is still being recorded", "recorded": "it waits for analysis"}
    reason = event.notes.get(product) or event.notes.get("analysis") or pending.get(event.status)
    return reason or "dropped to keep within retention.max_gb or retention.min_free_gb"


def _event(row: sqlite3.Row) -> Event:
    columns = {field.name: row[field.name] for field in fields(Event)}
    columns["clipped"] = None if row["clipped"] is None else bool(row["clipped"])
    columns["notes"] = json.loads(row["notes"])
    return Event(**columns)
