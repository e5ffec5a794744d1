"""The catalogue of earthquakes, and each one's folder of arrays."""

import json
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block, spliced
from streamdas.errors import StoreError
from streamdas.events.event import Event
from streamdas.events.record import EventRecord
from streamdas.store.array_files import open_arrays, read_arrays, write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import tie_events
from streamdas.store.epochs import gain_of, is_calibrated, left_out_of, read_epoch
from streamdas.times import iso

_FIELDS = [field.name for field in fields(Event)]
_COLUMNS = ", ".join(f"events.{name}" for name in _FIELDS)
_LISTED: WeakKeyDictionary[Database, tuple[int | None, list[Event]]] = WeakKeyDictionary()
_GAIN = "epoch_gain"
# The arrays of each product that are in proportion to the scale.
_AMPLITUDES = {
    "waveforms": ("strain_rate",),
    "spectra": ("peak",),
    "acfs": ("peak_strain",),
    "dvv": ("peak_strain",),
    "softening": ("peak_strain", "reference_strain"),
    "amplification": ("noise_level", "spectra"),
}


def stamp(time_ns: int) -> str:
    """A time as it stands in ids and file names, to the millisecond."""
    return iso(time_ns)[:-4].replace("-", "").replace(":", "") + "Z"


def make_id(cable: str, time_ns: int) -> str:
    """Safe in a URL, a file name and a spreadsheet's cell, whatever the cable is called."""
    slug = re.sub(r"[^A-Za-z0-9]+", "-", cable).strip("-") or "cable"
    return f"{slug}-{stamp(time_ns)}"


def list_events(
    database: Database, clause: str = "ORDER BY onset_ns", *values: object
) -> list[Event]:
    sql = f"SELECT {_COLUMNS} FROM events {clause}"
    return [_event(*row) for row in database.rows(sql, *values)]


def find_event(database: Database, event_id: str) -> Event:
    if (found := event_with_id(database, event_id)) is None:
        raise StoreError(f"there is no event {event_id!r}: `streamdas export events` lists them")
    return found


def earthquakes(database: Database) -> list[Event]:
    """All that nobody has rejected, in order of time. A reader lists them once for each change."""
    revision, listed = database.revision, _LISTED.get(database)
    if listed is None or listed[0] != revision:
        listed = revision, list_events(database, "WHERE review != 'rejected' ORDER BY onset_ns")
        if revision is not None:
            _LISTED[database] = listed
    return list(listed[1])


def latest_epoch_id(database: Database) -> str | None:
    """That of the last event analysed. What events add up to never spans two epochs."""
    epoch_id: str | None = database.value(
        "SELECT epoch_id FROM events WHERE +status = 'analysed' AND review != 'rejected' "
        "ORDER BY onset_ns DESC LIMIT 1"
    )
    return epoch_id


def count_events(database: Database) -> int:
    return int(database.value("SELECT count(*) FROM events"))


def event_with_id(database: Database, event_id: str) -> Event | None:
    return next(iter(list_events(database, "WHERE event_id = ?", event_id)), None)


def neighbours(database: Database, event: Event) -> tuple[str | None, str | None]:
    """The ids of the events before and after."""
    sql = "SELECT event_id FROM events WHERE onset_ns {} ? ORDER BY onset_ns {} LIMIT 1"
    before = database.value(sql.format("<", "DESC"), event.onset_ns)
    return before, database.value(sql.format(">", "ASC"), event.onset_ns)


def merged_into(database: Database, event: Event) -> list[Event]:
    """Those that were merged into it, each followed by those merged into that."""
    found = list_events(database, "WHERE merged_into = ? ORDER BY onset_ns", event.event_id)
    return [one for merged in found for one in (merged, *merged_into(database, merged))]


def has_record(database: Database, event: Event) -> bool:
    parts = (event, *merged_into(database, event))
    return all(product_path(database, one.onset_ns, "waveforms").exists() for one in parts)


def waiting_events(database: Database) -> list[Event]:
    """Those recorded and not yet analysed, in their turn."""
    return list_events(database, "WHERE status = 'recorded' ORDER BY turn")


def open_event(database: Database, onset_ns: int, epoch_id: str, n_channels: int) -> Event | None:
    """List an earthquake that has just triggered. None if it was listed before."""
    event_id = make_id(database.cable, onset_ns)
    columns = {"onset_ns": onset_ns, "epoch_id": epoch_id, "n_channels": n_channels}
    is_new = database.insert("events", "IGNORE", event_id=event_id, status="open", **columns)
    if not is_new:
        return None
    tie_events(database, onset_ns)
    return find_event(database, event_id)


def close_event(database: Database, record: EventRecord, n_channels: int) -> None:
    """Keep an earthquake's waveforms and queue it for analysis, unless that is done already."""
    if database.value("SELECT turn FROM events WHERE onset_ns = ?", record.onset_ns) is not None:
        return
    epoch_id = record.block.epoch.epoch_id
    write_product(database, record.onset_ns, epoch_id, "waveforms", record_arrays(record))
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
    """With those of the events that were merged into it, and without the excluded channels."""
    record = record_from(database, event, require_product(database, event, "waveforms"))
    for merged in merged_into(database, event):
        if (arrays := read_product(database, merged, "waveforms")) is None:
            continue
        rest = record_from(database, merged, arrays)
        block, next_onset_ns = spliced([record.block, rest.block]), rest.next_onset_ns
        record = replace(record, block=block, next_onset_ns=next_onset_ns)
    left_out = left_out_of(database, event.epoch_id)
    record.block.data[:, left_out], record.block.clipped[left_out] = np.nan, False
    return record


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
    return database.folder / f"events/{stamp(onset_ns)}/{product}.h5"


def write_product(
    database: Database, onset_ns: int, epoch_id: str, product: str, arrays: Arrays
) -> None:
    """It notes the epoch's gain, so that `read_product` can follow later corrections of scale."""
    gain = gain_of(database, epoch_id)
    noted = {} if gain == 1 else {_GAIN: np.array(gain)}
    write_arrays(product_path(database, onset_ns, product), arrays | noted)


def read_product(
    database: Database,
    event: Event,
    product: str,
    names: Sequence[str] | None = None,
    optional: Sequence[str] = (),
) -> Arrays | None:
    """At the epoch's present scale. None if it was never made, or retention has dropped it."""
    try:
        arrays = read_arrays(
            product_path(database, event.onset_ns, product), names, [*optional, _GAIN]
        )
    except FileNotFoundError:
        return None
    factor = gain_of(database, event.epoch_id) / float(arrays.pop(_GAIN, 1))
    if factor == 1 and "calibrated" not in arrays:
        return arrays
    calibrated = is_calibrated(database, event.epoch_id)
    if product == "softening" and not calibrated:  # it gives strains only if they are true ones
        factor = np.nan
    arrays |= {
        name: arrays[name] * factor for name in _AMPLITUDES.get(product, ()) if name in arrays
    }
    return arrays | ({"calibrated": np.array(calibrated)} if "calibrated" in arrays else {})


def correction_of(database: Database, event: Event, product: str) -> float:
    """What a file's amplitudes must be multiplied by, for those who open it themselves."""
    return gain_of(database, event.epoch_id) / _gain(database, event, product)


def _gain(database: Database, event: Event, product: str) -> float:
    with open_arrays(product_path(database, event.onset_ns, product)) as file:
        return float(file[_GAIN][()]) if _GAIN in file else 1.0


def require_product(database: Database, event: Event, product: str) -> Arrays:
    arrays = read_product(database, event, product)
    if arrays is None:
        raise StoreError(f"{event.event_id} has no {product}: {why_missing(event, product)}")
    return arrays


def why_missing(event: Event, product: str) -> str:
    pending = {"open": "it is still being recorded", "recorded": "it waits for analysis"}
    pending["stored"] = "it waits for `streamdas reanalyse`"
    if event.is_rejected and product != "waveforms":
        return "it was rejected"
    reason = event.notes.get(product) or event.notes.get("analysis") or pending.get(event.status)
    return reason or "dropped to keep within retention.max_gb or retention.min_free_gb"


def _event(*values: Any) -> Event:
    columns = dict(zip(_FIELDS, values, strict=True))
    columns["clipped"] = None if columns["clipped"] is None else bool(columns["clipped"])
    columns["notes"] = {} if columns["notes"] == "{}" else json.loads(columns["notes"])
    return Event(**columns)
