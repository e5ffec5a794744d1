"""KML and GPX, as Google Earth and hand-held receivers save them. Both become GeoJSON."""

import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from streamdas.errors import ConfigError
from streamdas.geometry import fields
from streamdas.geometry.geojson import from_geojson
from streamdas.geometry.survey import Geometry

_DISTANCE = re.compile(r"(?i)(?:[a-z ]+[ :=]\s*)?([-+]?\d[\d.,]*) ?(m|km|ft)")
_CHANNEL = re.compile(r"(?i)(?:ch|chan|channel)[ .:=_#]*(\d+)")

_Feature = dict[str, Any]


def parse_xml(text: str) -> Geometry:
    if "<!ENTITY" in text:
        raise ConfigError("it defines XML entities, which neither KML nor GPX needs")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ConfigError(
            f"it is not whole KML or GPX, from line {error.position[0]} on"
        ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "gpx"):
        raise ConfigError(f"it is XML of the kind {root.tag}, not KML or GPX")
    features = _kml(root) if root.tag == "kml" else _gpx(root)
    taps = [feature for feature in features if _is_tap(feature)]
    lines = [feature for feature in features if feature["geometry"]["type"] != "Point"]
    if not lines and len(taps) < 2:
        raise ConfigError(
            f"this {root.tag.upper()} has no line, and its points do not say where on the fibre "
            'they are: name them as in "250 m" or "channel 125"'
        )
    # Tap tests tie the fibre to the ground, which a drawn line only guesses at.
    used = taps if len(taps) > 1 else lines
    geometry = from_geojson({"features": used})
    note = f"{len(features) - len(used)} lines or points with no place on the fibre are ignored"
    return replace(geometry, notes=geometry.notes + (note,) * (len(used) < len(features)))


def _is_tap(feature: _Feature) -> bool:
    roles = fields.roles_of(list(feature["properties"]))
    return feature["geometry"]["type"] == "Point" and bool({"distance", "channel"} & {*roles})


def _feature(shape: str, coordinates: Any, element: Element, given: dict[str, str]) -> _Feature:
    """A point with no property for its place on the fibre may have that as its name."""
    feature = {"geometry": {"type": shape, "coordinates": coordinates}, "properties": given}
    for tag in ("name", "cmt", "desc", "description") if shape == "Point" else ():
        label = (element.findtext(tag) or "").strip()
        if _is_tap(feature):
            break
        if found := _CHANNEL.fullmatch(label):
            given["channel"] = found[1]
        elif found := _DISTANCE.fullmatch(label):
            given[f"distance_{found[2].lower()}"] = found[1]
    return feature


def _kml(root: Element) -> list[_Feature]:
    features = []
    for mark in root.iter("Placemark"):
        given = {data.get("name", ""): data.findtext("value") or "" for data in mark.iter("Data")}
        given |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
        lines = [_vertices(line) for line in mark.iter("LineString")]
        lines += [
            [(at.text or "").split() for at in track.iter("coord")] for track in mark.iter("Track")
        ]
        if lines:
            features.append(_feature("MultiLineString", lines, mark, given))
        elif (point := next(mark.iter("Point"), None)) is not None:
            features.append(_feature("Point", next(iter(_vertices(point)), []), mark, given))
    return features


def _vertices(shape: Element) -> list[list[str]]:
    text = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates") or "")
    vertices = [vertex.split(",") for vertex in text.split()]
    if any(len(vertex) > 3 for vertex in vertices):
        raise ConfigError("a KML position is longitude,latitude,height, with decimal points")
    return vertices


def _gpx(root: Element) -> list[_Feature]:
    def position(point: Element) -> list[str | None]:
        return [point.get("lon"), point.get("lat"), point.findtext("ele")]

    features = [_feature("Point", position(point), point, {}) for point in root.iter("wpt")]
    for whole, part in (("trk", "trkpt"), ("rte", "rtept")):
        for line in root.iter(whole):
            features.append(_feature("LineString", [*map(position, line.iter(part))], line, {}))
    return features
