"""Whether the monitor is doing its job, for `/health`, `status --check` and the heartbeat."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING

from streamdas.alerts.alert import Alert
from streamdas.store.alerting.listing import list_alerts
from streamdas.store.database import Database
from streamdas.store.locks import is_free
from streamdas.store.runtime import keys
from streamdas.store.runtime.operation import ServiceState, service_states
from streamdas.times import STALLED_S, iso

if TYPE_CHECKING:
    from streamdas.config import Settings

_NEEDED = ("adapter", "events", "analysis")
_IN_THE_CHAIN = (*_NEEDED, "watch", "delivery")
_FAULTS = ("not_detecting", "falling_behind", "disk_low")


def stall_limit_s(database: Database, settings: Settings | None) -> float:
    stalled_s = STALLED_S if settings is None else settings.watch.stalled_s
    return stalled_s + 2 * keys.FILE_S.read(database)


def outage_alert(start_ns: int, end_ns: int) -> Alert:
    message = (
        f"The monitor was not running for {(end_ns - start_ns) / 60e9:.0f} min, from "
        f"{iso(start_ns)[:19]}Z to {iso(end_ns)[:19]}Z. An earthquake in that time was not seen "
        "as it happened, and only a source that keeps its past can still give it."
    )
    return Alert(kind="monitor_outage", time_ns=time.time_ns(), severity="warning", message=message)


def checked_states(database: Database) -> list[ServiceState]:
    """A service that has died lets go of its lock, which shows sooner than its silence."""
    return [
        replace(one, state="silent")
        if one.state == "running" and is_free(database.folder, f"{one.name} service")
        else one
        for one in service_states(database)
    ]


def problems(database: Database, settings: Settings | None) -> list[str]:
    """There are none if an earthquake now would be detected, analysed and told."""
    states = {one.name: one for one in checked_states(database)}
    found = [f"the {name} service has never run" for name in _NEEDED if name not in states]
    for one in states.values():
        if one.state == "silent" or (one.state == "stopped" and one.name in _IN_THE_CHAIN):
            found.append(f"the {one.name} service is {one.state}")
    limit_s, adapter, detector = stall_limit_s(database, settings), *map(states.get, _NEEDED[:2])
    if adapter and adapter.data_ns is None:
        found.append("no data has come yet")
    elif adapter and adapter.idle_s > limit_s:
        found.append(f"no data has come for {adapter.idle_s:.0f} s")
    elif adapter and detector and (detector.data_ns is None or detector.idle_s > limit_s):
        found.append("the detector is not working on new data")
    active = list_alerts(database, "active")
    return found + [f"{row['kind']}: {row['message']}" for row in active if row["kind"] in _FAULTS]
