"""The ground through time, and what the cable can say of the next earthquake."""

from typing import Annotated

import numpy as np
from pydantic import Field

from streamdas.outputs import verdicts
from streamdas.outputs.text_tables import plain
from streamdas.soil.result import SoilVerdict
from streamdas.store.earthquakes import events, soil
from streamdas.store.earthquakes.soil import SoilState
from streamdas.store.runtime.operation import reached_ns
from streamdas.store.search import EventFilter, search_events
from streamdas.times import NS_PER_S, iso, to_ns
from streamdas_services.dashboard.web import places
from streamdas_services.dashboard.web.query import Query, Screen, Waiting
from streamdas_services.dashboard.web.reading import Reading
from streamdas_services.dashboard.web.reduce import Bins, Json, cells_around, grid, plain_columns

Span = Annotated[float | None, Field(gt=0, le=2**31)]

_HELD_SHARE = 1 / 20  # of the picture: how long a reading is drawn if no other follows
_LEAST_SPAN_S = 60.0
_MOST_MARKS, _MOST_POINTS, _MOST_RECOVERIES = 40, 1000, 20


class StateQuery(Screen):
    span_s: Span = None


class HistoryQuery(Query):
    distance_m: float
    span_s: Span = None


def readiness_summary(reading: Reading) -> Json | None:
    if not (found := places.whole(reading, "readiness")):
        return None
    able = found["can_alert"].astype(bool)
    detectable = found["detectable_percent"].astype(float)[able]
    detectable = detectable[np.isfinite(detectable)]
    return {
        "places": len(able),
        "can_alert": int(able.sum()),
        "detectable_percent": float(np.median(detectable)) if len(detectable) else None,
        "reasons": verdicts.commonest(found["reason"][~able]),
        "limits": verdicts.commonest(found["reason"][able]),
    }


def readiness(reading: Reading, screen: Screen) -> Json:
    if not (found := places.whole(reading, "readiness")):
        raise Waiting("No data has come yet, so no place can raise a soil alert.")
    at_m, able = found["distance_m"], found["can_alert"].astype(bool)
    kept = Bins.along(at_m, screen).extremes(found["detectable_percent"].astype(float))
    return {
        "columns": plain_columns(found, kept),
        "stretches": verdicts.stretches(at_m, can_alert=able, reason=found["reason"]),
    }


def state(reading: Reading, query: StateQuery) -> Json:
    """A pixel is the lowest reading in it, so that no drop is lost."""
    states, (start_s, end_s) = _states(reading, query.span_s)
    across = Bins.along(states[-1].distance_m.astype(float), query)
    edges_s = np.linspace(start_s, end_s, query.height + 1)
    rows = np.searchsorted(edges_s[1:-1], [one.time_ns / NS_PER_S for one in states], "right")
    values = np.full((query.height, len(across.starts)), np.nan, np.float32)
    for row, one in zip(rows, states, strict=True):
        np.fmin(values[row], np.fmin.reduce(across.grouped(one.dvv_percent), -1), out=values[row])
    read = np.unique(rows)
    for row, following in zip(read, [*read[1:], query.height], strict=True):
        values[row : min(following, row + 1 + int(_HELD_SHARE * query.height))] = values[row]
    times = np.column_stack([edges_s[:-1], edges_s[1:]])
    return grid(values, across.cells, times) | _marks(reading, states, start_s, end_s)


def history(reading: Reading, query: HistoryQuery) -> Json:
    states, (start_s, end_s) = _states(reading, query.span_s)
    place = places.index_of(states[-1].distance_m.astype(float), query.distance_m)
    at_m = float(states[-1].distance_m[place])
    known = [one for one in states if np.isfinite(one.dvv_percent[place])]
    if not known:
        ready = places.whole(reading, "readiness")
        reason = ready and ready["reason"][np.abs(ready["distance_m"] - at_m).argmin()]
        raise places.unknown_at(at_m, reason or "the ground has not been read there in this time")
    dvv = np.array([one.dvv_percent[place] for one in known])
    kept = Bins.of(cells_around(np.arange(len(dvv), dtype=float)), _MOST_POINTS).extremes(dvv)
    softenings = [one for one in soil.softened_states(reading.database) if _alike(one, states[-1])]
    return _marks(reading, states, start_s, end_s) | {
        "distance_m": at_m,
        "range_s": [start_s, end_s],
        "time_s": [known[index].time_ns / NS_PER_S for index in kept],
        "dvv_percent": plain(dvv[kept]),
        "dvv_std_percent": plain(np.array([known[index].dvv_std_percent[place] for index in kept])),
        "source": [known[index].source for index in kept],
        "recoveries": [
            found
            for one in softenings[-_MOST_RECOVERIES:]
            if (found := _recovery(reading, one, place))
        ],
    }


def _states(reading: Reading, span_s: float | None) -> tuple[list[SoilState], tuple[float, float]]:
    """Those of the latest layout, and the time to show: up to the end of the data."""
    now_ns = reached_ns(reading.database, "adapter")
    since_ns = now_ns - to_ns(span_s) if now_ns and span_s else -(2**63)
    found = [
        one for one in soil.states(reading.database, since_ns) if np.isfinite(one.dvv_percent).any()
    ]
    if not found:
        raise Waiting(
            "Unknown: the ground has not been read in this time. It is read against a baseline "
            "of weak earthquakes."
        )
    found = [one for one in found if _alike(one, found[-1])]
    end_s = max(now_ns or 0, found[-1].time_ns) / NS_PER_S
    whole_s = max(end_s - found[0].time_ns / NS_PER_S, _LEAST_SPAN_S)
    start_s = end_s - (span_s or 1.03 * whole_s)
    shown = [one for one in found if one.time_ns >= to_ns(start_s)]
    return shown, (start_s, end_s + 0.02 * (end_s - start_s))


def _alike(one: SoilState, other: SoilState) -> bool:
    return one.epoch_id == other.epoch_id and len(one.distance_m) == len(other.distance_m)


def _marks(reading: Reading, states: list[SoilState], start_s: float, end_s: float) -> Json:
    """The strongest earthquakes, and every one that softened the soil."""
    database = reading.database
    wanted = EventFilter(since_ns=to_ns(start_s), until_ns=to_ns(end_s))
    total, strongest = search_events(database, wanted, "strain", _MOST_MARKS)
    softened = {one.event_id for one in states if one.softened and one.event_id}
    chosen = {one.event_id: one for one in strongest}
    chosen |= {one: events.find_event(database, one) for one in softened}
    return {
        "all_marked": len(chosen) >= total,
        "earthquakes": [
            {"event_id": name, "time": iso(one.onset_ns), "softened": name in softened}
            for name, one in chosen.items()
            if not one.is_rejected
        ],
    }


def _recovery(reading: Reading, start: SoilState, place: int) -> Json | None:
    """Of an earthquake that softened this place. Its figures are unknown until there is a fit."""
    database = reading.database
    event = events.find_event(database, start.event_id or "")
    found = events.read_product(database, event, "softening") or {}
    if "verdict" not in found or found["verdict"][place] < SoilVerdict.POSSIBLE:
        return None
    fit = events.read_product(database, event, "recovery") or {}
    rows = np.flatnonzero(fit.get("distance_m", np.zeros(0)) == found["distance_m"][place])
    names = ("after_hour_percent", "per_decade_percent", "per_decade_std_percent", "healed_days")
    return {name: plain(fit[name][rows])[0] if len(rows) else None for name in names} | {
        "event_id": event.event_id,
        "time": iso(event.onset_ns),
        "dvv_percent": plain(found["dvv_percent"])[place],
    }
