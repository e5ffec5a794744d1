"""Surveyed points along the fibre, whichever file they came from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streamdas.errors import ConfigError
from streamdas.geometry.sphere import apart_m, to_vectors

MAX_BYTES = 32 * 2**20
MAX_POINTS = 100_000
_SAME_PLACE_M = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Geometry:
    """A survey of the cable's route, as `read_geometry` returns it.

    Attributes
    ----------
    positions
        Each surveyed point's place on the fibre: in metres, or as a channel number from 0.
    excluded
        `[range, start and end]` of the sections that the file excludes, in the same unit.
    by_channel
        Whether the positions are channel numbers.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.NamedTemporaryFile("w") as file:
    ...     print("distance_m,lat,lon\\n0,40,-119\\n120,40.001,-119", file=file, flush=True)
    ...     route = read_geometry(file.name)
    >>> route.by_channel, route.coordinates[0].tolist()
    (False, [40.0, -119.0])
    """

    positions: NDArray[np.float64]
    coordinates: NDArray[np.float64]
    """`[point, latitude and longitude]` in degrees."""
    loops: NDArray[np.float64]
    """`[range, start and end]` of the slack loops marked in the file. The end is not in it."""
    excluded: NDArray[np.float64]
    by_channel: bool
    heights_m: NDArray[np.float64] | None = None
    """Each point's elevation less its depth. NaN where the file gives neither."""
    notes: tuple[str, ...] = ()
    """What was ignored or assumed."""


@dataclass(frozen=True, kw_only=True)
class Mark:
    """A row or a vertex. Its `kind` holds from here to the next mark."""

    where: str
    position: float
    coordinates: tuple[float, float] | None
    kind: str = ""
    height_m: float = np.nan


@contextmanager
def located(where: str) -> Iterator[None]:
    """Say where a `ConfigError` arose."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError(f"{where}: {error}") from error


def checked_coordinates(latitude: float, longitude: float) -> tuple[float, float]:
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        swapped = abs(longitude) <= 90 and abs(latitude) <= 180
        advice = "are they swapped?" if swapped else "they must be WGS 84 degrees"
        raise ConfigError(f"latitude {latitude:g}, longitude {longitude:g} is impossible: {advice}")
    if latitude == longitude == 0:
        raise ConfigError("0, 0 is taken for a missing position: leave both empty instead")
    return latitude, longitude


def check_count(points: int) -> None:
    if points > MAX_POINTS:
        raise ConfigError(f"it has over {MAX_POINTS:,} points: keep at most one for each channel")


def build_geometry(marks: Sequence[Mark], by_channel: bool, notes: Sequence[str] = ()) -> Geometry:
    check_count(len(marks))
    marks = sorted(marks, key=lambda mark: (mark.position, mark.kind))
    points = [mark for mark in marks if mark.coordinates]
    for one, other in pairwise(points):
        if one.position == other.position and _apart_m(one, other) > _SAME_PLACE_M:
            raise ConfigError(f"{one.where} and {other.where} put {one.position:g} in two places")
    unique = {mark.position: mark for mark in points}
    if len(unique) < 2:
        raise ConfigError("it needs at least two points with coordinates")
    ends = [mark.position for mark in marks[1:]] + [np.inf]

    def ranges(kind: str) -> NDArray[np.float64]:
        pairs = [(mark.position, end) for mark, end in zip(marks, ends, strict=True)]
        return np.array(pairs)[[mark.kind == kind for mark in marks]]

    return Geometry(
        positions=np.array(list(unique)),
        coordinates=np.array([mark.coordinates for mark in unique.values()]),
        loops=ranges("loop"),
        excluded=ranges("excluded"),
        by_channel=by_channel,
        heights_m=np.array([mark.height_m for mark in unique.values()]),
        notes=tuple(notes),
    )


def _apart_m(one: Mark, other: Mark) -> float:
    return float(apart_m(*to_vectors(np.array([one.coordinates, other.coordinates]))))
