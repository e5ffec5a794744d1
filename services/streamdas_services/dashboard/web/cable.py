"""The cable as it is now: the waterfall of its levels, its channels' health, and its route."""

import numpy as np
from pydantic import Field

from streamdas.health.status import Status
from streamdas.outputs.text_tables import plain
from streamdas.store.epochs import coordinates_at, newest_epoch_id, read_epoch
from streamdas.store.runtime.health import (
    WATERFALL_S,
    channels_per_column,
    read_channels,
)
from streamdas.store.runtime.waterfall import last_waterfall_row, waterfall_rows
from streamdas.times import NS_PER_S, iso, to_ns
from streamdas_services.dashboard.web.query import Screen, Waiting
from streamdas_services.dashboard.web.reading import Reading
from streamdas_services.dashboard.web.reduce import Bins, Json, cells_around, grid
from streamdas_services.dashboard.web.status import count_channels

_NO_DATA = "Waiting for the first data."


class Lately(Screen):
    span_s: float = Field(default=600.0, ge=1, le=WATERFALL_S)
    after_s: float = Field(default=0.0, ge=0, le=2**33)


def waterfall(reading: Reading, query: Lately) -> Json:
    """Rows sit on a grid of absolute time, so that a page can ask for the new ones only."""
    database = reading.database
    if (last := last_waterfall_row(database)) is None:
        raise Waiting(_NO_DATA)
    epoch = read_epoch(database, last.epoch_id)
    channels = cells_around(epoch.layout.distances_m)
    firsts = np.arange(0, len(channels), channels_per_column(len(channels)))
    stored = Bins.starting_at(firsts, len(channels), channels)
    columns = Bins.of(stored.cells, query.width, query.start_m, query.end_m)

    second_s = float(epoch.samples(1.0) / epoch.rate_hz)  # a whole number of samples
    seconds = int(np.ceil(query.span_s / query.height))
    step_s = seconds * second_s

    def row_of(time_ns: int) -> int:
        return round(time_ns / NS_PER_S / second_s) // seconds

    end = row_of(last.time_ns) + 1
    first = end - max(int(query.span_s / seconds), 1)
    first = min(max(first, row_of(to_ns(query.after_s)) - 1), end - 1)
    levels = np.full((end - first, len(stored.starts)), np.nan, np.float32)
    for time_ns, log_rms in waterfall_rows(database, to_ns(first * step_s - second_s / 4), last):
        level = levels[row_of(time_ns) - first]
        np.fmax(level, log_rms, out=level)
    times_s = step_s * (np.arange(first, end)[:, None] + np.arange(2))
    rms = 10 ** np.fmax.reduce(columns.grouped(levels), -1)
    return grid(np.where(rms > 0, rms, np.nan), columns.cells, times_s) | {
        "epoch_id": epoch.epoch_id,
        "calibrated": epoch.calibrated,
    }


def channels(reading: Reading, screen: Screen) -> Json:
    found = read_channels(reading.database)
    if found is None:
        raise Waiting("Waiting for the first ten seconds of data.")
    epoch = read_epoch(reading.database, found.epoch_id)
    bins = Bins.along(epoch.layout.distances_m, screen)
    rms = np.where(found.rms > 0, found.rms, np.nan)
    kept, status = bins.extremes(rms), bins.grouped(found.status)
    return {
        "time": iso(found.time_ns),
        "calibrated": epoch.calibrated,
        "counts": count_channels(found),
        "distance_m": plain(epoch.layout.distances_m[kept]),
        "rms": plain(rms[kept].astype(np.float32)),
        "flagged_m": {
            one.name.lower(): bins.cells[(status == one).any(-1)].tolist()
            for one in Status
            if one != Status.OK
        },
    }


def route(reading: Reading, screen: Screen) -> Json:
    if (epoch_id := newest_epoch_id(reading.database)) is None:
        raise Waiting(_NO_DATA)
    distances_m = read_epoch(reading.database, epoch_id).layout.distances_m
    bins = Bins.along(distances_m, screen)
    distances_m = distances_m[np.union1d(bins.starts, bins.ends[-1:] - 1)]
    latitude, longitude = coordinates_at(reading.database, epoch_id, distances_m).T
    columns = {"distance_m": distances_m, "latitude": latitude, "longitude": longitude}
    return {name: plain(column) for name, column in columns.items()}
