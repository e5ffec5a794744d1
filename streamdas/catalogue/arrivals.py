"""When a catalogued earthquake should reach the cable."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from streamdas.catalogue.entry import CatalogueEntry
from streamdas.geometry.sphere import apart_m, to_vectors
from streamdas.times import to_ns

_USUAL_DEPTH_KM = 10.0
_DEGREE_KM = 111.195
# Times are worked out only at these nodes, as each takes TauP some tens of milliseconds.
_DISTANCES_KM = (200, 400, 800, 1400, 2000, 2600, 3500, 5000, 7000, 9000, 11000, 14000, 20010)
_DEPTHS_KM = (0, 35, 120, 300, 500, 800)
# iasp91's crust: the thickness, and the P and S speeds in it and below it.
_MOHO_KM, _CRUST_KM_S, _MANTLE_KM_S = 35.0, (6.0, 3.48), (8.04, 4.47)


@dataclass(frozen=True)
class Prediction:
    """With no distance there are no arrivals either."""

    distance_km: float | None = None
    p_ns: int | None = None
    s_ns: int | None = None


def predict(entry: CatalogueEntry, cable_degrees: tuple[float, float] | None) -> Prediction:
    """`cable_degrees` is the latitude and longitude of its middle, if known."""
    distance_km = entry.stated_distance_km
    if cable_degrees is not None and entry.latitude is not None and entry.longitude is not None:
        ends = to_vectors([cable_degrees, (entry.latitude, entry.longitude)])
        distance_km = round(float(apart_m(*ends)) / 1000, 3)
    if distance_km is None:
        return Prediction()
    depth_km = _USUAL_DEPTH_KM if entry.depth_km is None else max(entry.depth_km, 0)
    p_s, s_s = travel_times_s(distance_km, depth_km)
    return Prediction(distance_km, entry.origin_ns + to_ns(p_s), entry.origin_ns + to_ns(s_s))


def travel_times_s(distance_km: float, depth_km: float) -> tuple[float, float]:
    """The first P and S in iasp91 (Kennett and Engdahl 1991)."""
    if distance_km < _DISTANCES_KM[0]:
        p_s, s_s = (
            _local_s(distance_km, depth_km, crust, mantle)
            for crust, mantle in zip(_CRUST_KM_S, _MANTLE_KM_S, strict=True)
        )
        return p_s, s_s
    p_s, s_s = sum(
        across * down * np.array(_taup_s(at_km, deep_km))
        for at_km, across in _between(_DISTANCES_KM, distance_km)
        for deep_km, down in _between(_DEPTHS_KM, depth_km)
    ) + np.zeros(2)
    return float(p_s), float(s_s)


def _local_s(distance_km: float, depth_km: float, crust_km_s: float, mantle_km_s: float) -> float:
    """One layer over a half-space: the direct ray, or the one that runs in the mantle."""
    delay_s_km = math.sqrt(crust_km_s**-2 - mantle_km_s**-2)
    if depth_km <= _MOHO_KM:
        head_s = distance_km / mantle_km_s + (2 * _MOHO_KM - depth_km) * delay_s_km
        return min(math.hypot(distance_km, depth_km) / crust_km_s, head_s)
    crossing_km = np.linspace(0, distance_km, 100)  # Fermat's principle picks one
    in_mantle_s = np.hypot(distance_km - crossing_km, depth_km - _MOHO_KM) / mantle_km_s
    return float((np.hypot(crossing_km, _MOHO_KM) / crust_km_s + in_mantle_s).min())


def _between(nodes: tuple[int, ...], value: float) -> list[tuple[int, float]]:
    """The two nodes around a value, with their weights."""
    upper = min(max(int(np.searchsorted(nodes, value)), 1), len(nodes) - 1)
    share = (value - nodes[upper - 1]) / (nodes[upper] - nodes[upper - 1])
    return [(nodes[upper - 1], 1 - share), (nodes[upper], share)]


@cache
def _taup_s(distance_km: int, depth_km: int) -> tuple[float, float]:
    p_s, s_s = (
        _model().get_travel_times(depth_km, distance_km / _DEGREE_KM, [phases])[0].time
        for phases in ("ttp", "tts")
    )
    return p_s, s_s


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")
