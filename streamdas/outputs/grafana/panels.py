"""The kinds of panel. Sizes are in Grafana's grid, which is 24 wide."""

from streamdas.outputs.grafana.queries import DATASOURCE, Json, target

_VERSION = "11.2.0"  # without one, Grafana takes an XY chart's options for the older form
_LEGEND = {"displayMode": "list", "placement": "bottom", "showLegend": True, "calcs": []}
_LINE_OPTIONS = {"legend": _LEGEND, "tooltip": {"mode": "single", "sort": "none"}}
_HEATMAP_COLUMNS = 300


def stat(
    title: str,
    about: str,
    query: str,
    *,
    red_from: float | None = None,
    unit: str = "none",
    empty: str = "No data",
) -> Json:
    """The newest value. With the unit `dateTimeFromNow`, its age."""
    steps: list[Json] = [{"value": None, "color": "text"}]
    if red_from is not None:
        steps.append({"value": red_from, "color": "red"})
    fields = "/^Time$/" if unit == "dateTimeFromNow" else ""
    options = {
        "reduceOptions": {"calcs": ["lastNotNull"], "fields": fields, "values": False},
        "colorMode": "value",
        "graphMode": "none",
        "justifyMode": "auto",
        "orientation": "auto",
        "percentChangeColorMode": "standard",
        "showPercentChange": False,
        "textMode": "value",
        "wideLayout": True,
    }
    defaults = {"unit": unit, "noValue": empty, "thresholds": {"mode": "absolute", "steps": steps}}
    return _panel("stat", title, about, target(query), (6, 4), options, defaults)


def series(
    title: str,
    about: str,
    query: str,
    axis: str,
    *,
    alias: str = "$col",
    every: str = "10s",
    points: bool = False,
) -> Json:
    """`every` is how often its points are written: finer intervals would be empty."""
    custom = {"axisLabel": axis, "drawStyle": "points" if points else "line", "pointSize": 6}
    panel = _panel(
        "timeseries", title, about, target(query, alias), (12, 8), _LINE_OPTIONS, {"custom": custom}
    )
    return panel | {"interval": every}


def heatmap(
    title: str, about: str, query: str, *, every: str, limit_percent: float | None = None
) -> Json:
    """Distance against time. With a limit, red is a drop, blue a rise, and white no change."""
    colour = {"mode": "scheme", "fill": "dark-orange", "exponent": 0.5, "steps": 65}
    if limit_percent is None:
        scale: Json = {"scheme": "Viridis", "reverse": False}
    else:  # Grafana's RdBu starts with blue
        scale = {"scheme": "RdBu", "reverse": True, "min": -limit_percent, "max": limit_percent}
    options = {
        "calculate": False,
        "cellGap": 0,
        "cellValues": {"unit": "none" if limit_percent is None else "percent", "decimals": 2},
        "color": colour | scale,
        "exemplars": {"color": "magenta"},
        "filterValues": {"le": -1e30},  # the default hides all that is negative
        "legend": {"show": True},
        "rowsFrame": {"layout": "unknown"},
        "showValue": "never",
        "tooltip": {"mode": "single", "showColorScale": True},
        "yAxis": {"axisLabel": "Distance (m)", "axisPlacement": "left"},
    }
    panel = _panel("heatmap", title, about, target(query, "$tag_bin"), (24, 10), options, {})
    return panel | {"interval": every, "maxDataPoints": _HEATMAP_COLUMNS}


def xy(title: str, about: str, query: str) -> Json:
    """Every other column against the first. The words that their names share label the axis."""
    options = _LINE_OPTIONS | {"mapping": "auto", "series": [{}]}
    custom = {"show": "points", "pointSize": {"fixed": 5}}  # a line would bridge what is unknown
    return _panel(
        "xychart", title, about, target(query, as_table=True), (12, 9), options, {"custom": custom}
    )


def table(title: str, about: str, query: str, *, width: int = 24) -> Json:
    options = {"frameIndex": 0, "showHeader": True, "cellHeight": "sm"}
    defaults = {"custom": {"align": "auto", "inspect": True, "filterable": True}}
    return _panel(
        "table", title, about, target(query, as_table=True), (width, 8), options, defaults
    )


def arranged(panels: list[Json]) -> list[Json]:
    """Numbered, and placed in rows from left to right."""
    placed: list[Json] = []
    x = y = bottom = 0
    for number, panel in enumerate(panels, 1):
        size = panel["gridPos"]
        if x + size["w"] > 24:
            x, y = 0, bottom
        placed.append({"id": number, **panel, "gridPos": size | {"x": x, "y": y}})
        x, bottom = x + size["w"], max(bottom, y + size["h"])
    return placed


def _panel(
    kind: str,
    title: str,
    about: str,
    query: Json,
    size: tuple[int, int],
    options: Json,
    defaults: Json,
) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": about,
        "pluginVersion": _VERSION,
        "gridPos": {"w": size[0], "h": size[1]},
        "datasource": DATASOURCE,
        "targets": [query],
        "options": options,
        "fieldConfig": {"defaults": defaults, "overrides": []},
    }
