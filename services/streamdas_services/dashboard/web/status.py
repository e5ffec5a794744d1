"""Is data flowing, and is anything alerting: the cheap answers, which pages poll for."""

import time
from typing import Literal

import numpy as np

from streamdas.block import Epoch
from streamdas.health.status import Status
from streamdas.store.actions import last_action_id
from streamdas.store.alerting import listing
from streamdas.store.database import Database
from streamdas.store.epochs import newest_epoch_id, read_epoch
from streamdas.store.runtime import keys, operation
from streamdas.store.runtime.health import Channels, read_channels
from streamdas.store.runtime.operation import ServiceState
from streamdas.times import iso, to_ns
from streamdas_services.dashboard.web.ground import readiness_summary
from streamdas_services.dashboard.web.query import Page, Query
from streamdas_services.dashboard.web.reading import Reading
from streamdas_services.dashboard.web.reduce import Json
from streamdas_services.runtime.soundness import checked_states, problems, stall_limit_s

_NOTICES, _GRAVEST = 8, 20
_ACTIVE_ALERTS = 100


class Strictness(Query):
    strict: bool = False


class AlertPage(Page):
    state: Literal["all", "active", "resolved", "unread", "soil"] = "all"
    order: Literal["newest", "urgent"] = "newest"


def health(reading: Reading, _: Strictness) -> Json:
    state = _state(reading, checked_states(reading.database))
    is_ok = state in ("live", "replaying") and not problems(reading.database, reading.settings)
    return {"status": "ok" if is_ok else "degraded", "state": state}


def status(reading: Reading, _: Query) -> Json:
    database, revisions = reading.database, reading.revisions()  # first, so that none is too new
    services = checked_states(database)
    adapter = next((one for one in services if one.name == "adapter"), None)
    data_ns = adapter.data_ns if adapter else None
    # A detector that has stopped is still behind.
    counted = [one for one in services if one.state != "stopped" or one.name == "events"]
    running = [one.lag_s for one in counted if one.lag_s is not None]
    urgent = listing.list_alerts(database, "active", "urgent", _ACTIVE_ALERTS)
    epoch_id = newest_epoch_id(database)
    return {
        "cable": database.cable,
        "simulated": keys.SIMULATED.read(database),
        "state": _state(reading, services),
        "time": iso(time.time_ns()),
        "data_time": _iso(data_ns),
        "idle_s": round(adapter.idle_s, 1) if adapter and data_ns else None,
        "lag_s": max(running, default=None),
        "epoch": describe_epoch(read_epoch(database, epoch_id)) if epoch_id else None,
        "services": [_describe_service(one) for one in services],
        "channels": count_channels(channels) if (channels := read_channels(database)) else None,
        "events": operation.count_events(database),
        "latest_event": _latest_event(database, None),
        "latest_analysed": _latest_event(database, "analysed"),
        "alerts": {
            "active": listing.count_alerts(database, "active"),
            "unacknowledged": listing.count_alerts(database, "active", unacknowledged=True),
            "most_urgent": describe_alerts(database, urgent),
            "soil": listing.count_alerts(database, "soil"),
            "gravest_soil": _first_alerts(database, "soil"),
            "unread": listing.count_alerts(database, "unread"),
            "gravest_unread": _first_alerts(database, "unread"),
        },
        "problems": problems(database, reading.settings),
        "readiness": readiness_summary(reading),
        "last_action_id": last_action_id(database),
        "notices": _notices(database),
        "revisions": revisions,
    }


def list_alerts(reading: Reading, page: AlertPage) -> Json:
    found = listing.list_alerts(reading.database, page.state, page.order, page.limit, page.offset)
    return {
        "total": listing.count_alerts(reading.database, page.state),
        "alerts": describe_alerts(reading.database, found),
    }


def describe_alerts(database: Database, rows: list[listing.AlertRow]) -> list[Json]:
    def signed(row: listing.AlertRow) -> Json:
        is_seen = row["acknowledged_ns"] is not None
        by, note = listing.acknowledged_by(database, row["alert_id"]) if is_seen else (None, None)
        return {"acknowledged_by": by, "acknowledged_note": note}

    return [listing.describe(row) | signed(row) for row in rows]


def describe_epoch(epoch: Epoch) -> Json:
    layout = epoch.layout
    return {
        "epoch_id": epoch.epoch_id,
        "channels": layout.channels,
        "start_m": float(layout.distances_m[0]),
        "end_m": float(layout.distances_m[-1]),
        "gauge_length_m": layout.gauge_length_m,
        "rate_hz": float(epoch.rate_hz),
        "calibrated": epoch.calibrated,
    }


def count_channels(channels: Channels) -> dict[str, int]:
    counts = np.bincount(channels.status, minlength=len(Status))
    return {one.name.lower(): int(counts[one]) for one in Status}


def _first_alerts(database: Database, which: listing.Which) -> list[Json]:
    return describe_alerts(database, listing.list_alerts(database, which, "gravest", _GRAVEST))


def _latest_event(database: Database, status: str | None) -> Json | None:
    found = operation.latest_event(database, status)
    return None if found is None else {"event_id": found[0], "time": iso(found[1])}


def _state(reading: Reading, services: list[ServiceState]) -> str:
    adapter = next((one for one in services if one.name == "adapter"), None)
    if adapter is None:
        return "waiting"
    if adapter.state == "stopped":
        return "stopped"
    limit_s = stall_limit_s(reading.database, reading.settings)
    if adapter.state == "silent" or adapter.idle_s > limit_s:
        return "stalled"
    if adapter.data_ns is None:
        return "waiting"
    return "replaying" if keys.REPLAY.read(reading.database) else "live"


def _describe_service(one: ServiceState) -> Json:
    return {
        "name": one.name,
        "state": one.state,
        "data_time": _iso(one.data_ns),
        "lag_s": one.lag_s,
    }


def _notices(database: Database) -> list[Json]:
    return [
        {"time": iso(to_ns(one.time_s))}
        | {key: getattr(one, key) for key in ("service", "level", "message")}
        for one in operation.latest_warnings(database, _NOTICES)
    ]


def _iso(time_ns: int | None) -> str | None:
    return None if time_ns is None else iso(time_ns)
