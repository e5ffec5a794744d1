"""Tables along the cable as GeoJSON (RFC 7946): a point for each row, a line for each alert."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from streamdas.outputs.results import Columns, Results
from streamdas.outputs.text_tables import rows

_Geometry = dict[str, Any] | None
_DECIMALS = 7  # a centimetre


def write_geojson(results: Results, table: str, parts: Iterable[Columns], out: TextIO) -> int:
    """Returns how many features are on the cable at unknown coordinates."""
    separator, unplaced = "", 0
    out.write('{"type": "FeatureCollection", "features": [')
    for part in parts:
        for row, geometry in zip(rows([part]), _geometries(results, table, part), strict=True):
            properties = dict(zip(part, row, strict=True))
            feature = {"type": "Feature", "geometry": geometry, "properties": properties}
            out.write(f"{separator}\n{json.dumps(feature)}")
            separator = ","
            unplaced += geometry is None and properties.get("start_m", 0) is not None
    out.write("\n]}\n")
    return unplaced


def _geometries(results: Results, table: str, part: Columns) -> Iterator[_Geometry]:
    # A part is never of more than one event.
    epoch_id = results.epoch_id_of(table, next(iter(part.get("event_id", [])), None))
    if "distance_m" not in part:
        for start_m, end_m in zip(part["start_m"], part["end_m"], strict=True):
            known = epoch_id and start_m is not None and end_m is not None
            yield _line(results, str(epoch_id), start_m, end_m) if known else None
        return
    for position in _positions(results.coordinates(epoch_id, part["distance_m"].astype(float))):
        yield None if np.isnan(position[0]) else {"type": "Point", "coordinates": position}


def _line(results: Results, epoch_id: str, start_m: float, end_m: float) -> _Geometry:
    """The surveyed part of a stretch, cut where it crosses the antimeridian."""
    channels_m = results.epoch(epoch_id).layout.distances_m
    inside_m = channels_m[(channels_m > start_m) & (channels_m < end_m)]
    degrees = results.coordinates(epoch_id, np.concatenate([[start_m], inside_m, [end_m]]))
    degrees = degrees[~np.isnan(degrees[:, 0])]
    pieces = np.split(degrees, np.flatnonzero(np.abs(np.diff(degrees[:, 1])) > 180) + 1)
    lines = [_positions(piece) for piece in pieces if len(piece) > 1]
    if len(lines) == 1:
        return {"type": "LineString", "coordinates": lines[0]}
    return {"type": "MultiLineString", "coordinates": lines} if lines else None


def _positions(degrees: NDArray[np.float64]) -> list[list[float]]:
    """GeoJSON puts the longitude first."""
    return list(degrees[:, ::-1].round(_DECIMALS).tolist())
