"""The `status` command."""

import json
import time
from typing import Annotated, Any

import typer

from streamdas.errors import StreamdasError
from streamdas.store.alerting import listing, outbox
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries
from streamdas.store.runtime import operation
from streamdas.times import iso
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, given_settings
from streamdas_services.runtime.soundness import checked_states, problems

_WARNINGS = 5
_CHECK = "Fail unless an earthquake now would be detected, analysed and told."


def status(
    data: Data = DEFAULT_DATA,
    config: Config = None,
    check: Annotated[bool, typer.Option("--check", help=_CHECK)] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Say how the services are doing, and what the store holds."""
    settings = given_settings(config)
    with Database(data) as database:
        found = problems(database, settings)
        if as_json:
            print(json.dumps(_as_json(database, found), indent=2))
        else:
            _print(database, found)
    if check and found:
        more = f" (and {len(found) - 1} more)" * (len(found) > 1)
        raise StreamdasError(f"the monitor is not working: {found[0]}{more}")


def _as_json(database: Database, found: list[str]) -> dict[str, Any]:
    waiting, refused = outbox.counts(database)
    return {
        "ok": not found,
        "problems": found,
        "cable": database.cable,
        "time": iso(time.time_ns()),
        "services": [
            {
                "name": one.name,
                "state": one.state,
                "data_time": None if one.data_ns is None else iso(one.data_ns),
                "lag_s": one.lag_s,
            }
            for one in checked_states(database)
        ],
        "events": operation.count_events(database),
        "alerts": list(map(listing.describe, listing.list_alerts(database, "active", "urgent"))),
        "influx_queue": {"waiting": waiting, "refused": refused},
    }


def _print(database: Database, found: list[str]) -> None:
    from streamdas.store.runtime.room import size_bytes
    from streamdas_services.cli.summary import describe

    states = checked_states(database)
    if not any(one.state == "running" for one in states):
        print("Monitor: NOT RUNNING")
    else:
        print(f"Monitor: NOT WORKING ({'; '.join(found)})" if found else "Monitor: working")
    print(f"Cable: {database.cable}")
    print(f"Store: {database.folder}, {size_bytes(database.folder) / 1e6:.0f} MB")
    print("Services:")
    for state in states:
        reached = "" if state.data_ns is None else f"at {iso(state.data_ns)}"
        lag = "" if state.lag_s is None else f", lag {state.lag_s:.0f} s"
        print(f"  {state.name:<10}{state.state:<9}{reached}{lag}".rstrip())
    print(*describe(database), sep="\n")
    for row in listing.list_alerts(database, "active"):
        print(f"  active since {iso(row['time_ns'])}, {row['kind']}: {row['message']}")
    print(f"References: {'pinned' if libraries.is_pinned(database) else 'not pinned'}")
    print("Queued for InfluxDB: {} entries, and {} refused".format(*outbox.counts(database)))
    for one in reversed(operation.latest_warnings(database, _WARNINGS)):
        when = iso(int(one.time_s) * 10**9)[:19]
        print(f"{one.level.title()} at {when}Z, {one.service}: {one.message}")
