"""Reading a geometry file of either format."""

from pathlib import Path

from streamdas.errors import ConfigError
from streamdas.geometry.geojson import parse_geojson
from streamdas.geometry.route import Route
from streamdas.geometry.survey import Geometry, located
from streamdas.geometry.table import parse_table
from streamdas.text import decode_text


def read_geometry(path: str | Path) -> Geometry:
    """Read a CSV or GeoJSON file. Raises `ConfigError`, naming the line or feature at fault."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from error
    with located(str(path)):
        # Code pages agree on everything that is read here, so guessing one does no harm.
        text = decode_text(raw, fallback="cp1252")
        is_json = text.lstrip().startswith("{") or Path(path).suffix.lower().endswith("json")
        geometry = parse_geojson(text) if is_json else parse_table(text)
        if not geometry.by_channel:
            Route(geometry.positions, geometry.coordinates, geometry.loops)  # fail early
    return geometry
