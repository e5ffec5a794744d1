"""Tap tests as GeoJSON points, or the route as lines (RFC 7946)."""

import json
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from streamdas.errors import ConfigError
from streamdas.geometry import fields, projection
from streamdas.geometry.sphere import apart_m, to_vectors
from streamdas.geometry.survey import (
    Geometry,
    Mark,
    build_geometry,
    check_count,
    checked_coordinates,
    located,
)

_WGS_84 = ("CRS84", "4326", "4979")
_JOINED_M = 2.0
_ROUGH_HEIGHT_M = 20.0
_GUESSED = (
    "a line gives no distances along the fibre, so its own length is used: slack and a lead-in "
    "will shift the channels. Give it start_m and end_m, or use tap tests"
)


@dataclass(frozen=True)
class _Feature:
    where: str
    shape: str
    coordinates: Any
    values: dict[str, Any]
    """The properties that mean something here, by role."""
    units_m: dict[str, float]
    unproject: projection.Unproject | None
    height_m: float
    """From its properties, for a point."""

    @property
    def role(self) -> str | None:
        return next((role for role in ("distance", "channel") if role in self.values), None)

    @property
    def kind(self) -> str:
        return fields.parse_kind(str(self.values.get("kind", "")))

    def metres(self, role: str) -> float:
        return _number(self.values[role]) * self.units_m[role]


def parse_geojson(text: str) -> Geometry:
    return from_geojson(load_json(text))


def from_geojson(document: dict[str, Any], epsg: int | None = None) -> Geometry:
    features = _features(document, _unprojection(document, epsg))
    points = [feature for feature in features if feature.shape == "Point"]
    # Points with no position may be landmarks beside a line, but not among tap tests.
    taps = points if any(point.role for point in points) else []
    lines = [feature for feature in features if feature.shape in ("LineString", "MultiLineString")]
    if taps and lines:
        raise ConfigError("both its points and its lines could place the channels: keep one kind")
    if not taps and not lines:
        raise ConfigError("it has no line, and no point with a distance_m or channel property")
    for tap in taps:
        if not tap.role:
            raise ConfigError(f"{tap.where}: its distance_m or channel is missing")
    by_channel = {feature.role == "channel" for feature in taps or lines}
    if len(by_channel) > 1:
        raise ConfigError("some features give a channel and others a distance: use one of them")
    marks: list[Mark] = []
    for feature in taps or lines:
        with located(feature.where):
            marks += [_tap(feature)] if taps else _line(feature, alone=len(lines) == 1)
    is_guessed = not taps and any(not line.role and "end" not in line.values for line in lines)
    return build_geometry(marks, by_channel.pop(), [_GUESSED] * is_guessed)


def load_json(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError as error:
        raise ConfigError("not valid JSON: it is nested too deeply") from error
    except ValueError as error:
        raise ConfigError(f"not valid JSON: {error}") from error
    if not isinstance(document, dict):
        raise ConfigError("GeoJSON is an object, such as a FeatureCollection")
    return document


def _unprojection(document: dict[str, Any], epsg: int | None) -> projection.Unproject | None:
    """None for degrees of WGS 84."""
    system = json.dumps(document["crs"]) if document.get("crs") else ""
    if any(name in system for name in _WGS_84):
        return None
    code = projection.agreed(projection.code_in(system), epsg)
    if system and code is None:
        raise ConfigError(f"its crs is {system}: export it as WGS 84 (EPSG:4326)")
    return None if code is None else projection.unprojection(code)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) is not value and members[key] != value:
            raise ConfigError(f"{key!r} is given twice in one object")
    return members


def _features(document: dict[str, Any], unproject: projection.Unproject | None) -> list[_Feature]:
    items = document.get("features", [document])
    if not isinstance(items, list):
        raise ConfigError("features must be a list")
    check_count(len(items))
    features = []
    for number, item in enumerate(items, 1):
        with located(f"feature {number}"):
            features.append(_feature(f"feature {number}", item, unproject))
    return features


def _feature(where: str, item: Any, unproject: projection.Unproject | None) -> _Feature:
    if not isinstance(item, dict):
        raise ConfigError("it must be an object")
    # With no geometry it is a point that only starts or ends a range.
    geometry = item.get("geometry", item) or {"type": "Point"}
    properties = item.get("properties") or {}
    if not isinstance(geometry, dict) or not isinstance(properties, dict):
        raise ConfigError("its geometry and its properties must be objects")
    # GIS tools give every feature every property, as null where it has none.
    given = {key: value for key, value in properties.items() if not fields.is_blank(str(value))}
    columns, values = fields.roles_of(list(given)), list(given.values())
    shape = str(geometry.get("type"))
    if shape not in ("Point", "LineString", "MultiLineString", "Polygon", "MultiPolygon"):
        raise ConfigError(f"its type is {shape}, not Point, LineString or MultiLineString")
    heights = (fields.column_of(role, list(given)) for role in ("elevation", "depth"))
    levels = ((str(values[at.index]), at.unit_m) if at else ("", 1.0) for at in heights)
    return _Feature(
        where,
        shape,
        geometry.get("coordinates"),
        {role: values[column.index] for role, column in columns.items()},
        {role: column.unit_m for role, column in columns.items()},
        unproject,
        fields.height_m(*levels),
    )


def _tap(feature: _Feature) -> Mark:
    place = feature.coordinates
    return Mark(
        where=feature.where,
        position=feature.metres(str(feature.role)),
        coordinates=None if place is None else _coordinates(place, feature),
        kind=feature.kind,
        height_m=_height_m(place) if place and np.isnan(feature.height_m) else feature.height_m,
    )


def _line(feature: _Feature, alone: bool) -> list[Mark]:
    parts = _listed(feature.coordinates) if feature.shape != "LineString" else [feature.coordinates]
    check_count(sum(len(_listed(part)) for part in parts))
    heights_m = [_height_m(vertex) for part in parts for vertex in part]
    parts = [[_coordinates(vertex, feature) for vertex in part] for part in parts]
    for before, after in pairwise(parts):
        if apart_m(*to_vectors([before[-1], after[0]])) > _JOINED_M:
            raise ConfigError("its parts do not join: make each a feature with start_m and end_m")
    vertices = [vertex for part in parts for vertex in part]
    positions = _positions(feature, vertices, heights_m, alone)
    last = max(positions)
    return [
        Mark(
            where=feature.where,
            position=at,
            coordinates=vertex,
            kind=feature.kind * (at < last),
            height_m=height_m,
        )
        for at, vertex, height_m in zip(positions, vertices, heights_m, strict=True)
    ]


def _positions(
    feature: _Feature, vertices: list[tuple[float, float]], heights_m: list[float], alone: bool
) -> list[float]:
    if feature.role:
        listed = feature.values[feature.role]
        if not isinstance(listed, list) or len(listed) != len(vertices):
            raise ConfigError(
                f"a line's {feature.role} must list a value for each of its {len(vertices)} "
                "vertices: or give start_m and end_m instead"
            )
        return [_number(value) * feature.units_m[feature.role] for value in listed]
    if "start" not in feature.values and not alone:
        raise ConfigError("with several lines, each needs a start_m")
    vectors = to_vectors(vertices)
    ground_m, climb_m = apart_m(vectors[:-1], vectors[1:]), np.abs(np.diff(heights_m))
    # A receiver's heights are too rough to add to a slope's length, but a borehole has no other.
    is_steep = climb_m > np.maximum(ground_m, _ROUGH_HEIGHT_M)
    steps_m = np.where(is_steep, np.hypot(ground_m, climb_m), ground_m)
    along_m = np.append(0, np.cumsum(steps_m.round(3)))
    start_m = feature.metres("start") if "start" in feature.values else 0.0
    if "end" not in feature.values:
        return [float(at) for at in start_m + along_m]
    share = along_m / along_m[-1] if along_m[-1] else np.linspace(0, 1, len(vertices))
    return [float(at) for at in start_m * (1 - share) + feature.metres("end") * share]


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise ConfigError(f"coordinates must be a list, not {json.dumps(value)[:40]}")
    return value


def _height_m(position: Any) -> float:
    return fields.height_m((str((*_listed(position), "", "")[2]), 1.0), ("", 1.0))


def _coordinates(position: Any, feature: _Feature) -> tuple[float, float]:
    if len(_listed(position)) < 2:
        raise ConfigError("a position is [longitude, latitude]")
    if feature.unproject:
        return feature.unproject(_number(position[0]), _number(position[1]))
    longitude, latitude = (str(value) for value in position[:2])
    return checked_coordinates(
        fields.parse_degrees(latitude, "ns"), fields.parse_degrees(longitude, "ew")
    )


def _number(value: Any) -> float:
    """Tables converted to GeoJSON often keep their numbers as text."""
    return fields.parse_number(str(value), ".")
