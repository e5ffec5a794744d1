"""The three dashboards, with their selectors and annotations."""

from streamdas.outputs.grafana import earthquakes, operations, site
from streamdas.outputs.grafana.panels import arranged
from streamdas.outputs.grafana.queries import CABLE, DATASOURCE, Json, newest

_TAG = "streamdas"
_DESCENDING, _ASCENDING = 2, 1
_ON_LOAD, _ON_NEW_RANGE = 1, 2


def dashboards() -> list[Json]:
    event = _variable("event", newest('"event_id"', "events"), _DESCENDING, _ON_NEW_RANGE)
    band = _variable("band", f'SHOW TAG VALUES FROM "dvv" WITH KEY = "band" WHERE {CABLE}')
    return [
        _dashboard("operations", "Operations", operations.panels(), ("6h", "30s")),
        _dashboard(
            "earthquakes", "Earthquakes and soil", earthquakes.panels(), ("30d", "1m"), event, band
        ),
        _dashboard("site", "Site", site.panels(), ("7d", "15m")),
    ]


def _dashboard(
    name: str, title: str, panels: list[Json], times: tuple[str, str], *variables: Json
) -> Json:
    span, refresh = times
    cable = _variable("cable", 'SHOW TAG VALUES FROM "health" WITH KEY = "cable"')
    others = {
        "title": "streamdas",
        "type": "dashboards",
        "tags": [_TAG],
        "icon": "dashboard",
        "tooltip": "",
    }
    others_options = {
        "asDropdown": False,
        "targetBlank": False,
        "includeVars": True,
        "keepTime": False,
    }
    return {
        "uid": f"streamdas-{name}",
        "title": f"streamdas: {title}",
        "tags": [_TAG],
        "schemaVersion": 39,
        "timezone": "utc",
        "time": {"from": f"now-{span}", "to": "now"},
        "refresh": refresh,
        "graphTooltip": 1,
        "links": [others | others_options],
        "templating": {"list": [cable, *variables]},
        "annotations": {
            "list": [
                _annotation(
                    "Earthquakes", "blue", '"event_id" AS "title", "status" AS "text"', "events"
                ),
                _annotation("Alerts", "red", '"kind" AS "title", "message" AS "text"', "alerts"),
            ]
        },
        "panels": arranged(panels),
    }


def _variable(name: str, query: str, sort: int = _ASCENDING, refresh: int = _ON_LOAD) -> Json:
    return {
        "type": "query",
        "name": name,
        "label": name.title(),
        "datasource": DATASOURCE,
        "query": query,
        "refresh": refresh,
        "sort": sort,
    }


def _annotation(name: str, colour: str, columns: str, measurement: str) -> Json:
    """Grafana drops a row with an empty column: use only fields that every point has."""
    query = {"refId": "Anno", "fromAnnotations": True, "query": newest(columns, measurement, 1000)}
    return {
        "name": name,
        "datasource": DATASOURCE,
        "enable": True,
        "iconColor": colour,
        "target": query | {"titleColumn": f"{measurement}.title", "textColumn": "text"},
    }
