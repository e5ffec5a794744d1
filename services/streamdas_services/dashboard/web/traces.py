"""One channel of an earthquake, and the picks along the cable."""

import numpy as np

from streamdas.events.event import Event
from streamdas.events.p_picks import BEFORE_ONSET_NS, pick_p
from streamdas.outputs.text_tables import plain
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.earthquakes.traces import read_traces, silent_channels
from streamdas.store.epochs import read_epoch
from streamdas.times import NS_PER_S, duration_ns, iso, to_ns
from streamdas_services.dashboard.web import places
from streamdas_services.dashboard.web.events import OnePlace, OnScreen, find, missing
from streamdas_services.dashboard.web.query import Pixels
from streamdas_services.dashboard.web.reading import Columns, Reading
from streamdas_services.dashboard.web.reduce import Bins, Doubles, Json, cells_around

_MOST_PICKS = 32  # each P pick reads its channels from the disk
_P_REACH_M = 30.0


class TraceQuery(OnePlace):
    from_s: float = float("-inf")
    to_s: float = float("inf")
    width: Pixels = 800


def trace(reading: Reading, query: TraceQuery) -> Json:
    database, event = reading.database, _recorded(reading, query.event_id)
    at_m = read_epoch(database, event.epoch_id).layout.distances_m
    channel = places.index_of(at_m, query.distance_m)
    block = read_traces(database, event, at_m[channel])
    values, rate_hz = block.data[:, 0], float(block.rate_hz)
    if np.isnan(values).all():
        raise places.unknown_at(at_m[channel], f"channel {channel} is dead or excluded")
    times_s = (block.start_ns - event.onset_ns) / NS_PER_S + np.arange(len(values)) / rate_hz
    cells = cells_around(times_s, holes=False)
    kept = Bins.of(cells, query.width, query.from_s, query.to_s).extremes(values)
    here_m = at_m[channel : channel + 1]
    picked = {name: plain(one)[0] for name, one in _picks(database, event, here_m).items()}
    return picked | {
        "channel": channel,
        "clipped": bool(block.clipped[0]),
        "start": iso(block.start_ns),
        "end": iso(block.start_ns + duration_ns(len(values) - 1, block.rate_hz)),
        "after_onset_s": plain(times_s[kept].round(6)),
        "strain_rate": plain(values[kept]),
    }


def picks(reading: Reading, query: OnScreen) -> Json:
    database, event = reading.database, _recorded(reading, query.event_id)
    found = events.read_product(database, event, "amplification", ["distance_m"])
    if found is None:
        raise missing(event, "amplification")
    bins = Bins.along(found["distance_m"], query.model_copy(update={"width": _MOST_PICKS}))
    at_m = found["distance_m"][bins.middles]
    key = ("picks", event.event_id, at_m.tobytes())
    revision = f"{event.status} {event.settings_id}"
    columns = reading.cache.get(key, revision, lambda: _picks(database, event, at_m))
    return {name: plain(values) for name, values in columns.items()}


def _recorded(reading: Reading, event_id: str) -> Event:
    event = find(reading.database, event_id)
    if not events.product_path(reading.database, event.onset_ns, "waveforms").exists():
        raise missing(event, "waveforms")
    return event


def _picks(database: Database, event: Event, at_m: Doubles) -> Columns:
    """In seconds after the onset. P is looked for only where S is known."""
    p_s, s_s = np.full((2, len(at_m)), np.nan)
    found = events.read_product(database, event, "amplification", ["distance_m", "s_pick_s"])
    if found is not None:
        s_s = found["s_pick_s"][np.abs(found["distance_m"] - at_m[:, None]).argmin(axis=1)]
        silent = silent_channels(database, event)
        for index in np.flatnonzero(np.isfinite(s_s)):
            block = read_traces(database, event, at_m[index], _P_REACH_M, silent)
            early_s = (event.onset_ns - BEFORE_ONSET_NS - block.start_ns) / NS_PER_S
            first = block.first_index + max(round(early_s * float(block.rate_hz)), 0)
            s_ns = event.onset_ns + to_ns(float(s_s[index]))
            p_ns = pick_p(block.cut(first, block.end_index), at_m[index], event.onset_ns, s_ns)
            p_s[index] = np.nan if p_ns is None else (p_ns - event.onset_ns) / NS_PER_S
    return {"distance_m": at_m, "p_s": p_s, "s_s": s_s}
