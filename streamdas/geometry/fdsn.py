"""The channels in the FDSN's DAS metadata, which is JSON."""

import re
from collections.abc import Iterator
from typing import Any

from streamdas.errors import ConfigError
from streamdas.geometry import fields, projection
from streamdas.geometry.survey import Geometry, Mark, build_geometry, checked_coordinates, located

# Version 2 lists each of these for all channels. Earlier drafts list the channels.
_LISTS = {
    "distances_along_fiber": "distance_along_fiber",
    "x_coordinates": "x_coordinate",
    "y_coordinates": "y_coordinate",
    "elevations_above_sea_level": "elevation_above_sea_level",
    "depths_below_surface": "depth_below_surface",
}


def is_fdsn(document: dict[str, Any]) -> bool:
    return "interrogators" in document or "channel_groups" in document


def from_fdsn(document: dict[str, Any], epsg: int | None) -> Geometry:
    groups = [
        group
        for interrogator in _objects(document, "interrogators") or [document]
        for acquisition in _objects(interrogator, "acquisitions") or [interrogator]
        for group in _objects(acquisition, "channel_groups")
    ]
    if not groups:
        raise ConfigError("this FDSN metadata has no channel_groups, and so no coordinates")
    fibres = {f"{group.get('cable_id')}/{group.get('fiber_id')}" for group in groups}
    if len(fibres) > 1:
        raise ConfigError(f"this FDSN metadata describes {' and '.join(sorted(fibres))}: keep one")
    marks: list[Mark] = []
    for number, group in enumerate(groups, 1):
        with located(f"channel group {number}"):
            marks += _marks(group, epsg)
    return build_geometry(marks, by_channel=False)


def _objects(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = parent.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise ConfigError(f"in FDSN metadata, {key} must be a list of objects")
    return items


def _channels(group: dict[str, Any]) -> list[dict[str, Any]]:
    if not isinstance(lists := group.get("channels"), dict):
        return _objects(group, "channels")
    columns = {name: lists[key] for key, name in _LISTS.items() if lists.get(key)}
    lengths = {len(values) if isinstance(values, list) else 0 for values in columns.values()}
    if len(lengths) != 1 or 0 in lengths:
        raise ConfigError("its distances and coordinates must be lists of one length")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _marks(group: dict[str, Any], epsg: int | None) -> Iterator[Mark]:
    def metres(name: str) -> float:
        unit = str(group.get(f"{name}_unit") or "m").strip().lower()
        if unit not in fields.UNITS_M:
            raise ConfigError(f"its {name}_unit, {unit!r}, is none of m, km and ft")
        return fields.UNITS_M[unit]

    unproject, along_m = _unprojection(group, epsg), metres("distance_along_fiber")
    for number, channel in enumerate(_channels(group), 1):
        with located(where := f"channel {channel.get('channel_id', number)}"):
            at = fields.parse_number(str(channel.get("distance_along_fiber")), ".") * along_m
            x, y = (str(channel.get(f"{axis}_coordinate")) for axis in "xy")
            place = None
            if not (fields.is_blank(x) and fields.is_blank(y)):
                place = fields.parse_number(x, "."), fields.parse_number(y, ".")
            height_m = fields.height_m(
                *(
                    (
                        str(channel.get(name)),
                        fields.UNITS_M.get(str(group.get(f"{name}_unit")), 1.0),
                    )
                    for name in ("elevation_above_sea_level", "depth_below_surface")
                )
            )
            # Converters write zeros for the channels that were never located.
            coordinates = unproject(*place) if place and any(place) else None
        yield Mark(where=where, position=at, coordinates=coordinates, height_m=height_m)


def _unprojection(group: dict[str, Any], epsg: int | None) -> projection.Unproject:
    system, frame = (str(group.get(key) or "") for key in ("coordinate_system", "reference_frame"))
    stated = projection.code_in(frame)
    zone = re.search(r"(?i)UTM\W*(?:zone)?\W*(\d\d?) ?(N|north|south)\b", frame)
    if zone and not (stated or epsg) and not re.search(r"(?i)NAD\W*27|ED\W*50", frame):
        stated = (32700 if zone[2].lower() == "south" else 32600) + int(zone[1])
    if system.lower() in ("", "geographic") and stated is None:
        return lambda longitude, latitude: checked_coordinates(latitude, longitude)
    if code := projection.agreed(stated, epsg):
        return projection.unprojection(code)
    raise ConfigError(f"its FDSN coordinates are {system} ({frame}): {projection.NO_CODE}")
