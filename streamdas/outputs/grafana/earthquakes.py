"""The panels of earthquakes, and of how the soil answered them."""

from streamdas.outputs.grafana.panels import heatmap, series, table, xy
from streamdas.outputs.grafana.queries import (
    IN_VIEW,
    Json,
    along_cable,
    in_time,
    mapped,
    newest,
    with_error,
)

_EVENT = f"""{IN_VIEW} AND "event_id" = '${{event:raw}}'"""
_BAND = """"band" = '${band:raw}'"""
_EVENT_COLUMNS = (
    '"event_id" AS "Event", "status" AS "Status", "n_channels" AS "Channels", '
    '"peak_strain" * 1000000 AS "Peak (microstrain)", "clipped" AS "Clipped", '
    '"calibrated" AS "Calibrated"'
)
_SOIL_COLUMNS = (
    '"severity" AS "Severity", "active" AS "Active", "section" AS "Section", '
    '"start_m" AS "From (m)", "end_m" AS "To (m)", "dvv_percent" AS "dv/v (%)", '
    '"dvv_std_percent" AS "Std (%)", "g_over_g0" AS "G/G0", "event_id" AS "Event"'
)
_OF_SOIL = '"kind" =~ /^(nonlinear_soil|possible_softening|soil_unknown)$/'
_PUBLISHED = (
    "From autocorrelations, as published. A large or distant earthquake reads as a drop even on "
    "linear ground: judge by the softening."
)
_LIMIT_PERCENT = 15


def panels() -> list[Json]:
    dvv = with_error("dvv_percent", "dvv_std_percent", "dv/v (%)")
    strain = 'log10("peak_strain") AS "log10 of peak strain"'
    shaken = f'{IN_VIEW} AND "peak_strain" > 0'
    return [
        table(
            "Earthquakes",
            "Listed as soon as they trigger.",
            newest(_EVENT_COLUMNS, "events"),
            width=12,
        ),
        series(
            "Peak strain",
            "The largest on the cable, from a calibrated source. If clipped, it is a lower bound.",
            in_time(
                'max("peak_strain") * 1000000 AS "peak"',
                "events",
                where=f'{IN_VIEW} AND "calibrated" = true',
                fill="none",
            ),
            "Microstrain",
            points=True,
        ),
        table(
            "Soil alerts",
            "The newest state of each: softening, possible softening, and soil that could not be "
            "judged. No alert is no proof of linear ground: see where the softening is unknown.",
            f'SELECT {_SOIL_COLUMNS} FROM "alert_changes" WHERE {IN_VIEW} AND {_OF_SOIL} '
            'GROUP BY "kind", "alert" ORDER BY time DESC LIMIT 1',
        ),
        heatmap(
            "Softening",
            "The measure that alerts rest on: the lowest in each interval. Blank is unknown.",
            mapped('min("dvv_percent")', "softening"),
            every="10s",
            limit_percent=_LIMIT_PERCENT,
        ),
        xy(
            "Softening in $event",
            "A drop is negative. Where there is no point it is unknown.",
            along_cable(dvv, "softening", _EVENT),
        ),
        xy(
            "Peak strain in $event",
            "The median in each bin.",
            along_cable('"peak_strain" * 1000000 AS "Microstrain"', "softening", _EVENT),
        ),
        xy(
            "Softening against peak strain",
            "A point for each earthquake and bin: the newest 20,000.",
            newest(f'{strain}, "dvv_percent" AS "dv/v (%)"', "softening", 20_000, shaken),
        ),
        xy(
            "Published dv/v in $event, $band",
            _PUBLISHED,
            along_cable(dvv, "dvv", f"{_EVENT} AND {_BAND}"),
        ),
        heatmap(
            "Published dv/v, $band",
            _PUBLISHED,
            mapped('min("dvv_percent")', "dvv", f"{IN_VIEW} AND {_BAND}"),
            every="10s",
            limit_percent=_LIMIT_PERCENT,
        ),
    ]
