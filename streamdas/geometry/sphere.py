"""Positions as unit vectors, for which the antimeridian and the poles are nothing special."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_RADIUS_M = 6_371_009.0


def to_vectors(degrees: ArrayLike) -> NDArray[np.float64]:
    """From `[point, latitude and longitude]`."""
    latitude, longitude = np.radians(np.asarray(degrees, float)).T
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], -1)


def to_degrees(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    x, y, z = vectors.T
    return np.degrees(np.stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)], -1))


def apart_m(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    """The great-circle distance."""
    sine = np.linalg.norm(np.cross(one, other), axis=-1)
    return np.asarray(_RADIUS_M * np.arctan2(sine, np.vecdot(one, other)))


def interpolate(
    at_m: NDArray[np.float64], points_m: NDArray[np.float64], vectors: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Along the great circles between points. The results are a little short of unit length."""
    return np.stack([np.interp(at_m, points_m, axis) for axis in vectors.T], -1)
