"""Earthquakes: the list, and what of one is not in a table."""

import numpy as np

from streamdas.events.dvv.acf import SAMPLES_PER_CYCLE
from streamdas.events.event import Event
from streamdas.outputs.text_tables import plain
from streamdas.store.alerting.listing import alerts_of_event, describe, kinds_by_event
from streamdas.store.array_files import open_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.epochs import gain_of, is_calibrated, read_epoch
from streamdas.store.tables.table import reasons
from streamdas.times import NS_PER_S, iso
from streamdas_services.dashboard.web.query import Absent, Page, Query, Screen, Waiting
from streamdas_services.dashboard.web.reading import Columns, Reading
from streamdas_services.dashboard.web.reduce import Bins, Json, cells_around, grid
from streamdas_services.dashboard.web.status import describe_epoch

_TILE_SAMPLES = 2**22  # bounds memory: a whole record can take a gigabyte


class OneEvent(Query):
    event_id: str


class OnScreen(OneEvent, Screen):
    pass


class RecordSection(OnScreen):
    from_s: float = float("-inf")
    to_s: float = float("inf")


class OneChannel(OneEvent):
    distance_m: float
    band_low_hz: float


def list_events(reading: Reading, page: Page) -> Json:
    database = reading.database
    found = events.newest_events(database, page.limit, page.offset)
    kinds = kinds_by_event(database)
    calibrated = {one: is_calibrated(database, one) for one in {event.epoch_id for event in found}}
    return {
        "total": events.count_events(database),
        "events": [
            describe_event(event)
            | {"calibrated": calibrated[event.epoch_id], "alerts": kinds.get(event.event_id, [])}
            for event in found
        ],
    }


def event(reading: Reading, query: OneEvent) -> Json:
    database, found = reading.database, find(reading.database, query.event_id)
    previous, following = events.neighbours(database, found)
    return describe_event(found) | {
        "epoch": describe_epoch(read_epoch(database, found.epoch_id)),
        "alerts": [describe(row) for row in alerts_of_event(database, found.event_id)],
        "previous": previous,
        "next": following,
    }


def record(reading: Reading, query: RecordSection) -> Json:
    found = find(reading.database, query.event_id)
    gain = str(gain_of(reading.database, found.epoch_id))
    try:
        section = reading.cache.get(query, gain, lambda: _section(reading.database, found, query))
    except FileNotFoundError:
        raise missing(found, "waveforms") from None
    return grid(section["values"], section["x"], section["y"])


def peaks(reading: Reading, query: OnScreen) -> Json:
    """Unlike the tables' peak strain, this is given for uncalibrated data too, in its own unit."""
    found = find(reading.database, query.event_id)
    arrays = events.read_product(reading.database, found, "spectra", ["distance_m", "peak"])
    if arrays is None:
        raise missing(found, "peaks")
    kept = Bins.along(arrays["distance_m"], query).extremes(arrays["peak"])
    return {name: plain(values[kept]) for name, values in arrays.items()}


def acf(reading: Reading, query: OneChannel) -> Json:
    database, found = reading.database, find(reading.database, query.event_id)
    distances_m = read_epoch(database, found.epoch_id).layout.distances_m
    channel = int(np.abs(distances_m - query.distance_m).argmin())
    try:
        with (
            open_arrays(events.product_path(database, found.onset_ns, "acfs")) as acfs,
            open_arrays(events.product_path(database, found.onset_ns, "dvv")) as dvv,
        ):
            lows_hz = acfs["band_lows_hz"][()]
            band = int(np.abs(lows_hz - query.band_low_hz).argmin())
            values, reference = acfs["values"][band, channel], dvv["reference_acf"][band, channel]
            names = ("dvv_percent", "dvv_std_percent", "correlation", "n_references", "unknown")
            result = {name: dvv[name][band, channel : channel + 1] for name in names}
            needed = int(dvv["min_references"][()])
    except FileNotFoundError:
        raise missing(found, "dvv") from None
    result["reason"] = reasons(result.pop("unknown"), result["n_references"], needed)
    return {name: plain(value)[0] for name, value in result.items()} | {
        "channel": channel,
        "distance_m": float(distances_m[channel]),
        "band_low_hz": float(lows_hz[band]),
        "band_high_hz": 2 * float(lows_hz[band]),
        "band_lows_hz": plain(lows_hz),
        "lag_s": plain(np.arange(len(values)) / (SAMPLES_PER_CYCLE * lows_hz[band])),
        "acf": plain(values),
        "reference_acf": plain(reference),
    }


def find(database: Database, event_id: str) -> Event:
    if (found := events.event_with_id(database, event_id)) is None:
        raise Absent(f"there is no event {event_id!r}")
    return found


def missing(event: Event, product: str) -> Waiting:
    return Waiting(f"Not available for this event: {events.why_missing(event, product)}.")


def describe_event(event: Event) -> Json:
    plain_fields = {name: value for name, value in vars(event).items() if name != "onset_ns"}
    return plain_fields | {"time": iso(event.onset_ns)}


def _section(database: Database, event: Event, query: RecordSection) -> Columns:
    """A pixel is one channel's strongest sample, as a mean over channels would cancel the waves."""
    with open_arrays(events.product_path(database, event.onset_ns, "waveforms")) as file:
        data, start_s = file["strain_rate"], (int(file["start_ns"][()]) - event.onset_ns) / NS_PER_S
        times_s = start_s + np.arange(len(data)) / file["rate_hz"][()]
        rows = Bins.of(cells_around(times_s, holes=False), query.height, query.from_s, query.to_s)
        columns = Bins.along(file["distances_m"][()], query)
        left, right = columns.starts[0], columns.ends[-1]
        count = max(_TILE_SAMPLES // ((right - left) * (rows.ends[0] - rows.starts[0])), 1)
        values = np.empty((len(rows.starts), len(columns.starts)), np.float32)
        for first in range(0, len(values), count):
            tile = slice(first, first + count)
            top, bottom = rows.starts[tile][0], rows.ends[tile][-1]
            traces = data[top:bottom, left:right][:, columns.middles - left].T
            within = Bins(rows.starts[tile] - top, rows.ends[tile] - top, rows.cells[tile])
            values[tile] = within.furthest_from_zero(traces).T
    values *= events.correction_of(database, event, "waveforms")
    return {"values": values, "x": columns.cells, "y": rows.cells}
