"""A layout's channels on the ground."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config import CableSettings
from streamdas.geometry.files import read_geometry
from streamdas.geometry.route import Route
from streamdas.geometry.survey import Geometry, located

log = logging.getLogger(__name__)

_ROUNDING_M = 1e-3
_SHORTEST_STRAIGHT_M = 30.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Placement:
    """Where each channel lies and whether it is used, as `place_channels` returns it.

    Examples
    --------
    >>> from streamdas import Layout
    >>> from streamdas.config import CableSettings
    >>> placed = place_channels(CableSettings(excluded_m=[(0, 10)]), Layout.regular(10, 4.0))
    >>> [(int(part.start), int(part.stop)) for part in placed.straight]
    [(3, 10)]
    """

    coordinates: NDArray[np.float64]
    """`[channel, latitude and longitude]` in degrees, NaN where unknown."""
    left_out: NDArray[np.bool_]
    """The channels in slack loops and excluded sections."""
    straight: tuple[slice, ...]
    """The channels of each straight section. With no geometry file, every run that is kept."""


def place_channels(settings: CableSettings, layout: Layout, *, quiet: bool = False) -> Placement:
    """Read `settings.geometry`, if it is set, and apply it. Raises `ConfigError`.

    What was ignored or assumed is logged as warnings, unless `quiet`.

    Parameters
    ----------
    settings
        The geometry file, and the excluded stretches in metres.
    layout
        The channels' distances along the fibre.
    quiet
        Whether to keep the warnings out of the log.

    Returns
    -------
    Placement
        Each channel's coordinates in degrees, interpolated along great circles.

    Examples
    --------
    >>> from streamdas import Layout
    >>> from streamdas.config import CableSettings
    >>> place_channels(CableSettings(excluded_m=[(0, 5)]), Layout.regular(4, 4.0)).left_out
    array([ True,  True, False, False])
    """
    distances_m = layout.distances_m
    left_out = np.zeros(layout.channels, bool)
    for start_m, end_m in settings.excluded_m:
        left_out[_channels(distances_m, start_m, end_m + 2 * _ROUNDING_M)] = True
    if settings.geometry is None:
        unknown = np.full((layout.channels, 2), np.nan)
        return Placement(coordinates=unknown, left_out=left_out, straight=_runs(~left_out))

    geometry = read_geometry(settings.geometry, settings.epsg)
    first, notes = _first_channel(settings, geometry, layout)
    points_m, loops_m, excluded_m = (
        _metres(positions - first, geometry, layout)
        for positions in (geometry.positions, geometry.loops, geometry.excluded)
    )
    with located(str(settings.geometry)):
        route = Route(points_m, geometry.coordinates, loops_m, geometry.heights_m)
    for start_m, end_m in [*route.loops_m, *excluded_m]:
        left_out[_channels(distances_m, start_m, end_m)] = True
    straight = [part for run in _runs(~left_out) for part in _straight(route, distances_m, run)]
    coordinates = route.coordinates(distances_m)
    notes += [*geometry.notes, *_doubts(route, points_m, distances_m, coordinates, left_out)]
    for note in () if quiet else notes:
        log.warning("geometry %s: %s", settings.geometry.name, note)
    return Placement(coordinates=coordinates, left_out=left_out, straight=tuple(straight))


def _first_channel(
    settings: CableSettings, geometry: Geometry, layout: Layout
) -> tuple[int, list[str]]:
    """The file's number for the first channel that is read, and a note if that is a guess."""
    if not geometry.by_channel or settings.first_channel is not None:
        return (settings.first_channel or 0) * geometry.by_channel, []
    own = round(layout.distances_m[0] / layout.spacing_m) if layout.channels > 1 else 0
    if own <= 1:
        return 0, []
    low, high = geometry.positions[[0, -1]]

    def covered(first: int) -> float:
        return float(min(high, first + layout.channels - 1) - max(low, first))

    # Numbers that count the channels which are read would not run past the last of them.
    first = own if high > layout.channels and covered(own) >= max(covered(0), 0) else 0
    return first, [
        f"the first channel that is read, at {layout.distances_m[0]:g} m, is taken as its "
        f"channel {first}, not {own - first} (setting cable.first_channel)"
    ]


def _doubts(
    route: Route,
    points_m: NDArray[np.float64],
    distances_m: NDArray[np.float64],
    coordinates: NDArray[np.float64],
    left_out: NDArray[np.bool_],
) -> Iterator[str]:
    if missed := np.count_nonzero(np.isnan(coordinates[:, 0]) & ~left_out):
        yield (
            f"{missed} of {len(distances_m)} channels have no coordinates: it runs from "
            f"{points_m[0]:g} to {points_m[-1]:g} m, and they from {distances_m[0]:g} to "
            f"{distances_m[-1]:g} m"
        )
    if len(route.unmarked_m):
        listed = ", ".join(f"{start_m:g} to {end_m:g} m" for start_m, end_m in route.unmarked_m[:8])
        yield f"taken for slack and left out: {listed}. A borehole needs a depth_m column"
    if left_out.all():
        yield "every channel is in a loop or excluded, so nothing can be measured"


def _metres(
    positions: NDArray[np.float64], geometry: Geometry, layout: Layout
) -> NDArray[np.float64]:
    """Channel numbers outside the layout go on at its spacing."""
    if not geometry.by_channel:
        return positions
    outside = positions - np.clip(positions, 0, layout.channels - 1)
    inside_m = np.interp(positions, np.arange(layout.channels), layout.distances_m)
    return np.asarray(inside_m + outside * (layout.spacing_m if layout.channels > 1 else 1.0))


def _channels(distances_m: NDArray[np.float64], start_m: float, end_m: float) -> slice:
    """From the start to just before the end."""
    first, end = np.searchsorted(distances_m, [start_m - _ROUNDING_M, end_m - _ROUNDING_M])
    return slice(int(first), int(end))


def _runs(mask: NDArray[np.bool_]) -> tuple[slice, ...]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return tuple(slice(first, end) for first, end in edges.reshape(-1, 2).tolist())


def _straight(route: Route, distances_m: NDArray[np.float64], run: slice) -> list[slice]:
    """A channel on a corner goes to the section before it."""
    sections, taken = [], 0
    for start_m, end_m in route.straight_m(distances_m[run.start], distances_m[run.stop - 1]):
        channels = _channels(distances_m, start_m, end_m + 2 * _ROUNDING_M)
        first = max(channels.start, taken)
        if end_m - start_m >= _SHORTEST_STRAIGHT_M and channels.stop - first >= 2:
            sections.append(slice(first, channels.stop))
            taken = channels.stop
    return sections
