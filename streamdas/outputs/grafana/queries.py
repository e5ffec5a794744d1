"""Queries in InfluxQL, the one language that InfluxDB 1, 2 and 3 share."""

from typing import Any

Json = dict[str, Any]

DATASOURCE: Json = {"type": "influxdb", "uid": "streamdas"}

# As a pattern, since Grafana escapes any name for one, but not for a string.
CABLE = '"cable" =~ /^${cable:regex}$/'
IN_VIEW = f"{CABLE} AND $timeFilter"


def target(query: str, alias: str = "$col", *, as_table: bool = False) -> Json:
    """A table is one frame with a column for each field. Otherwise each series is a frame."""
    return {
        "refId": "A",
        "datasource": DATASOURCE,
        "rawQuery": True,
        "query": query,
        **(
            {"resultFormat": "table"}
            if as_table
            else {"resultFormat": "time_series", "alias": alias}
        ),
    }


def in_time(
    columns: str, measurement: str, *tags: str, where: str = IN_VIEW, fill: str = "null"
) -> str:
    groups = ", ".join(["time($__interval)", *(f'"{tag}"' for tag in tags)])
    return f'SELECT {columns} FROM "{measurement}" WHERE {where} GROUP BY {groups} fill({fill})'


def mapped(value: str, measurement: str, where: str = IN_VIEW) -> str:
    """For a heatmap. Naming the distance keeps a blank row for a bin whose value is never known."""
    return in_time(f'{value} + 0 * min("distance_m") AS "value"', measurement, "bin", where=where)


def newest(columns: str, measurement: str, count: int = 200, where: str = IN_VIEW) -> str:
    return f'SELECT {columns} FROM "{measurement}" WHERE {where} ORDER BY time DESC LIMIT {count}'


def along_cable(columns: str, measurement: str, where: str = IN_VIEW) -> str:
    """Each bin's newest point. `last()` would reach past an unknown value to an older one."""
    return (
        f'SELECT "distance_m" AS "Distance (m)", {columns} FROM "{measurement}" WHERE {where} '
        'GROUP BY "bin" ORDER BY time DESC LIMIT 1'
    )


def active_alerts(where: str, only: str = "") -> str:
    """A count, by each alert's newest change. `only` is a condition on the state that it gives."""
    states = (
        'SELECT last("active") AS "active", last("severity") AS "severity" FROM "alert_changes" '
        f'WHERE {where} GROUP BY "cable", "kind", "alert"'
    )
    return f'SELECT sum("active") FROM ({states})' + (f" WHERE {only}" if only else "")


def with_error(field: str, std: str, name: str) -> str:
    """Columns for a value, and for one standard deviation on either side."""
    return (
        f'"{field}" AS "{name} estimate", "{field}" - "{std}" AS "{name} -1 std", '
        f'"{field}" + "{std}" AS "{name} +1 std"'
    )
