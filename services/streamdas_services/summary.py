"""The summary service: once a day or a week, it tells the receivers how the monitor has done."""

import time
from dataclasses import asdict
from typing import Any

import numpy as np

from streamdas.store.alerting import notifications
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import make_id
from streamdas.store.observatory.totals import SUMMARISED_NS, totals_of
from streamdas.store.tables import find_table
from streamdas.times import NS_PER_S, iso
from streamdas_services.runtime.service import Service

_DAY_NS = 86_400 * NS_PER_S
_MONDAY_NS = 4 * _DAY_NS
_LENGTHS_NS = {"daily": _DAY_NS, "weekly": 7 * _DAY_NS}
_SETTLING_NS = 600 * NS_PER_S  # for the period's last data to be analysed


def run(service: Service) -> None:
    while not service.stopping:
        if (every := service.settings.notify.summary) is not None:
            summarise_if_due(service.database, every, time.time_ns())
        service.pause(30.0)


def summarise_if_due(database: Database, every: str, now_ns: int) -> None:
    """Periods end at midnight UTC. After an outage, one summary covers all that were missed."""
    settled_ns, start_ns = now_ns - _SETTLING_NS, SUMMARISED_NS.read(database)
    end_ns = settled_ns - (settled_ns - _MONDAY_NS) % _LENGTHS_NS[every]
    if start_ns is None or start_ns > now_ns:  # the first start, or a clock that was set back
        SUMMARISED_NS.write(database, now_ns)
    elif end_ns > start_ns:
        summary = _summary(database, start_ns, end_ns)
        with database.transaction():
            notifications.enqueue(database, summary)
            SUMMARISED_NS.write(database, end_ns)


def _summary(database: Database, start_ns: int, end_ns: int) -> dict[str, Any]:
    """It has every field of an alert, so that a receiver written for those takes it."""
    totals, length_s = totals_of(database, start_ns, end_ns), (end_ns - start_ns) / NS_PER_S
    ready = [part["can_alert"] for part in find_table("readiness").parts(database)]
    can_alert = np.concatenate([np.zeros(0), *ready]).astype(bool)
    figures = asdict(totals) | {
        "start": iso(start_ns),
        "end": iso(end_ns),
        "uptime_percent": float(np.floor(1e4 * totals.data_s / length_s) / 100),
        "missing_s": length_s - totals.data_s,
        "places": len(can_alert),
        "places_ready": int(can_alert.sum()),
    }
    peak = totals.largest_peak_strain
    lines = [
        f"From {iso(start_ns)[:16]} to {iso(end_ns)[:16]} UTC.",
        f"Uptime: data for {figures['uptime_percent']:g} % of the time.",
        f"Gaps: {totals.gaps}. In all, {length_s - totals.data_s:.0f} s have no data.",
        f"Events: {totals.events}." + (f" The largest peak strain: {peak:.2g}." if peak else ""),
        f"Alerts raised: {_counted(totals.raised)}. Not resolved: {_counted(totals.unresolved)}.",
        f"Readiness: a soil alert can be raised at {can_alert.sum()} of {len(can_alert)} places.",
    ]
    name = f"{make_id(database.cable, end_ns)}-summary"
    return notifications.test_notification(database.cable) | {
        "id": f"{name}/raised",
        "alert_id": name,
        "kind": "summary",
        "time": iso(end_ns),
        "message": "\n".join(lines),
        "summary": figures,
    }


def _counted(by_kind: dict[str, int]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in by_kind.items()) or "none"
