"""The `status` command."""

from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries
from streamdas.store.runtime.operation import service_states
from streamdas.times import iso
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, settings_from

_WARNINGS = 5


def status(data: Data = DEFAULT_DATA, config: Config = None) -> None:
    """Say how the services are doing, and what the store holds."""
    from streamdas.store.runtime.retention import size_bytes
    from streamdas_services.cli.summary import describe

    settings_from(config)
    with Database(data) as database:
        print(f"Cable: {database.cable}")
        print(f"Store: {database.folder}, {size_bytes(database.folder) / 1e6:.0f} MB")
        print("Services:")
        for state in service_states(database):
            reached = "" if state.data_ns is None else f"at {iso(state.data_ns)}"
            lag = "" if state.lag_s is None else f", lag {state.lag_s:.0f} s"
            print(f"  {state.name:<10}{state.state:<9}{reached}{lag}".rstrip())
        print(*describe(database), sep="\n")
        for row in database.rows("SELECT * FROM alerts WHERE resolved_ns IS NULL ORDER BY time_ns"):
            print(f"  active since {iso(row['time_ns'])}, {row['kind']}: {row['message']}")
        print(f"References: {'pinned' if libraries.is_pinned(database) else 'not pinned'}")
        print("Queued for InfluxDB: {} entries, and {} refused".format(*outbox.counts(database)))
        sql = "SELECT * FROM notices WHERE level != 'info' ORDER BY id DESC LIMIT ?"
        for row in reversed(database.rows(sql, _WARNINGS)):
            time = iso(int(row["time_s"]) * 10**9)[:19]
            print(f"{row['level'].title()} at {time}Z, {row['service']}: {row['message']}")
