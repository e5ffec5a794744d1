"""Earthquakes: the list, and what of one is not in a table."""

from typing import Literal

import numpy as np
from pydantic import Field

from streamdas.catalogue.dates import parse_time
from streamdas.errors import ConfigError
from streamdas.events.dvv.acf import SAMPLES_PER_CYCLE
from streamdas.events.event import Event
from streamdas.outputs import verdicts
from streamdas.outputs.text_tables import plain
from streamdas.store.alerting.listing import alerts_of_event, kinds_by_event, severities_of_event
from streamdas.store.array_files import open_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.earthquakes.traces import blank_silent, silent_channels
from streamdas.store.epochs import gain_of, is_calibrated, read_epoch
from streamdas.store.search import EventFilter, EventOrder, search_events
from streamdas.store.tables import TABLES
from streamdas.store.tables.table import reasons
from streamdas.times import NS_PER_S, iso
from streamdas_services.dashboard.web.query import Absent, Page, Query, Screen, Unfit, Waiting
from streamdas_services.dashboard.web.reading import Columns, Reading, joined
from streamdas_services.dashboard.web.reduce import Bins, Json, cells_around, grid
from streamdas_services.dashboard.web.status import describe_alerts, describe_epoch

_TILE_SAMPLES = 2**22  # bounds memory: a whole record can take a gigabyte


class OneEvent(Query):
    event_id: str


class OnScreen(OneEvent, Screen):
    pass


class RecordSection(OnScreen):
    from_s: float = float("-inf")
    to_s: float = float("inf")


class OnePlace(OneEvent):
    distance_m: float


class OneChannel(OnePlace):
    band_low_hz: float


class EventSearch(Page):
    search: str = Field(default="", max_length=200)
    review: Literal["automatic", "confirmed", "rejected"] | None = None
    alerts: Literal["any", "soil"] | None = None
    min_magnitude: float | None = None
    since: str | None = Field(default=None, max_length=64)
    until: str | None = Field(default=None, max_length=64)
    order: EventOrder = "newest"


def list_events(reading: Reading, query: EventSearch) -> Json:
    database = reading.database
    try:
        since_ns, until_ns = (
            parse_time(one, exact=False) if one else None for one in (query.since, query.until)
        )
    except ConfigError as error:
        raise Unfit(str(error)) from error
    wanted = EventFilter(
        words=query.search,
        review=query.review,
        alerts=query.alerts,
        min_magnitude=query.min_magnitude,
        since_ns=since_ns,
        until_ns=until_ns,
    )
    total, found = search_events(database, wanted, query.order, query.limit, query.offset)
    kinds = kinds_by_event(database)
    calibrated = {one: is_calibrated(database, one) for one in {event.epoch_id for event in found}}

    def describe(event: Event) -> Json:
        own = kinds.get(event.event_id, [])
        return describe_event(event) | {
            "calibrated": calibrated[event.epoch_id],
            "alerts": own,
            "severities": severities_of_event(database, event.event_id) if own else {},
        }

    return {"total": total, "events": list(map(describe, found))}


def event(reading: Reading, query: OneEvent) -> Json:
    database, found = reading.database, find(reading.database, query.event_id)
    previous, following = events.neighbours(database, found)
    return describe_event(found) | {
        "epoch": describe_epoch(read_epoch(database, found.epoch_id)),
        "alerts": describe_alerts(database, alerts_of_event(database, found.event_id)),
        "soil": _soil(reading, found),
        "previous": previous,
        "next": following,
    }


def softening_of(reading: Reading, event: Event) -> Columns:
    return reading.from_table(TABLES["softening"], event.event_id, "whole", joined)


def _soil(reading: Reading, event: Event) -> Json:
    if not (columns := softening_of(reading, event)):
        return {"places": 0, "missing": events.why_missing(event, "softening")}
    found = verdicts.with_reasons(columns)
    labels = {name: found[name] for name in ("verdict", "reason")}
    return verdicts.tally(found) | {"stretches": verdicts.stretches(found["distance_m"], **labels)}


def record(reading: Reading, query: RecordSection) -> Json:
    found = find(reading.database, query.event_id)
    gain = f"{gain_of(reading.database, found.epoch_id)} {found.status}"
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
    arrays["peak"] = np.where(arrays["peak"] > 0, arrays["peak"], np.nan)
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
    blank_silent(values, silent_channels(database, event)[columns.middles])
    values *= events.correction_of(database, event, "waveforms")
    return {"values": values, "x": columns.cells, "y": rows.cells}
