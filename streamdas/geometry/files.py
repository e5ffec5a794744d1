"""Reading a geometry file of any format."""

from pathlib import Path

from streamdas.geometry.archives import parse_archive
from streamdas.geometry.fdsn import from_fdsn, is_fdsn
from streamdas.geometry.geojson import from_geojson, load_json
from streamdas.geometry.route import Route
from streamdas.geometry.survey import MAX_BYTES, Geometry, located
from streamdas.geometry.table import parse_table
from streamdas.geometry.tracks import parse_xml
from streamdas.text import decode_text, read_bounded


def read_geometry(path: str | Path, epsg: int | None = None) -> Geometry:
    """Read a survey of the cable: CSV, xlsx, GeoJSON, KML, KMZ, GPX or FDSN DAS metadata.

    Parameters
    ----------
    path
        The file. Its contents, not its name, decide its format.
    epsg
        The EPSG code of its eastings and northings, if it does not name one.

    Raises
    ------
    ConfigError
        Naming the line or feature at fault.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile("w") as file:
    ...     print("distance_m,lat,lon\\n0,40,-119\\n120,40.001,-119", file=file, flush=True)
    ...     read_geometry(file.name).positions.tolist()
    [0.0, 120.0]
    """
    raw = read_bounded(path, MAX_BYTES)
    with located(str(path)):
        geometry = _parse(raw, Path(path).suffix.lower(), epsg)
        if not geometry.by_channel:  # fail early
            Route(geometry.positions, geometry.coordinates, geometry.loops, geometry.heights_m)
    return geometry


def _parse(raw: bytes, suffix: str, epsg: int | None) -> Geometry:
    if raw.startswith(b"PK\x03\x04"):
        return parse_archive(raw, epsg)
    # Code pages agree on everything that is read here, so guessing one does no harm.
    text = decode_text(raw, fallback="cp1252")
    if text.lstrip().startswith("<"):
        return parse_xml(text)
    if text.lstrip().startswith("{") or suffix.endswith("json"):
        document = load_json(text)
        return (from_fdsn if is_fdsn(document) else from_geojson)(document, epsg)
    return parse_table(text, epsg)
