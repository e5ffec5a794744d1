"""The panels that say whether the monitor and its cable are well."""

from streamdas.outputs.grafana.panels import heatmap, series, stat, table
from streamdas.outputs.grafana.queries import (
    CABLE,
    IN_VIEW,
    Json,
    active_alerts,
    in_time,
    mapped,
    newest,
)

_ALERT_COLUMNS = (
    '"kind" AS "Kind", "severity" AS "Severity", "active" AS "Active", "message" AS "Message"'
)


def panels() -> list[Json]:
    unwell = ", ".join(f'max("{status}") AS "{status}"' for status in ("dead", "noisy", "clipped"))
    return [
        stat(
            "Newest data",
            "The age of the newest data in this time range. A report comes for every 10 s of data.",
            newest('"ok"', "health", 1),
            unit="dateTimeFromNow",
        ),
        stat(
            "Active alerts",
            "Alerts that have not resolved, however old they are.",
            active_alerts(CABLE),
            red_from=1,
            empty="None yet",
        ),
        stat("Channels ok", "In the newest report.", newest('"ok"', "health", 1)),
        stat(
            "Data lost",
            "The length of the source's gaps that began in this time range.",
            f"""SELECT sum("duration_s") FROM "gaps" WHERE {IN_VIEW} AND "origin" = 'source'""",
            unit="s",
            empty="None",
        ),
        heatmap(
            "Signal level, log10 of RMS strain rate",
            "In 1/s if the source is calibrated. A blank is a dead stretch, or no data.",
            # A dead bin's logarithm is infinite, which JSON cannot carry. Times 0 it is null.
            mapped('log10(mean("rms")) + 0 * log10(mean("rms"))', "channels"),
            every="1m",
        ),
        series(
            "Channels not ok", "The most in each interval.", in_time(unwell, "health"), "Channels"
        ),
        series(
            "Lag behind the adapter",
            "In data time. A replay writes none.",
            in_time('max("lag_s")', "services", "service"),
            "Lag (s)",
            alias="$tag_service",
        ),
        series(
            "Noise windows stacked",
            "For each sub-stack. Gaps and earthquakes lower it.",
            in_time('mean("windows")', "noise", "window", fill="none"),
            "Windows",
            alias="$tag_window windows",
            points=True,
        ),
        table(
            "Gaps",
            "Data that the source never gave, or that one service missed.",
            newest(
                '"duration_s" AS "Length (s)", "origin" AS "Origin", "reason" AS "Reason"', "gaps"
            ),
            width=12,
        ),
        table(
            "Alerts",
            "A row for each change in this time range, the newest first.",
            newest(_ALERT_COLUMNS, "alert_changes"),
        ),
    ]
