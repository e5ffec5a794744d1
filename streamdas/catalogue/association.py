"""Which catalogued earthquake each of the cable's events is."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from streamdas.catalogue.arrivals import Prediction
from streamdas.catalogue.entry import CatalogueEntry
from streamdas.times import NS_PER_S, to_ns

LONGEST_TRAVEL_NS = to_ns(1800)
_SLACK_S, _SLACK_SHARE = 4.0, 0.1  # of the travel time: the real crust is not the model's
_UNLOCATED_S = 120.0  # with no distance, P may take this long: about 900 km
# A misfit is in slacks. These keep each poorer kind of match behind the one before.
_AT_S, _BETWEEN, _UNLOCATED, _IN_CUTOUT = 0.5, 2.0, 3.0, 5.0


@dataclass(frozen=True)
class EventSeen:
    """An event as the cable saw it."""

    event_id: str
    onset_ns: int
    cutout_ns: tuple[int, int] | None = None
    """Whoever cut a file out around an earthquake has said that it is somewhere in this span."""


def associate(
    sightings: Sequence[EventSeen], listed: Sequence[tuple[CatalogueEntry, Prediction]]
) -> dict[str, int]:
    """By event id, the index of its entry. One to one, the best fit first. `listed` is by time."""
    origins_ns, pairs = [entry.origin_ns for entry, _ in listed], []
    for sighting in sightings:
        last_ns = max(sighting.onset_ns + to_ns(_SLACK_S), *(sighting.cutout_ns or (0,)))
        first = bisect_left(origins_ns, sighting.onset_ns - LONGEST_TRAVEL_NS)
        for index in range(first, bisect_right(origins_ns, last_ns)):
            if (misfit := _misfit(sighting, *listed[index])) is not None:
                pairs.append((misfit, sighting.onset_ns, sighting.event_id, index))
    found: dict[str, int] = {}
    taken: set[int] = set()
    for *_, event_id, index in sorted(pairs):
        if event_id not in found and index not in taken:
            found[event_id] = index
            taken.add(index)
    return found


def is_within_reach(entry: CatalogueEntry, prediction: Prediction) -> bool:
    """A generous bound, M1 at 100 km and M5 at 10,000, against chance matches in a world list."""
    if entry.magnitude is None or prediction.distance_km is None:
        return True
    return entry.magnitude >= 2 * math.log10(max(prediction.distance_km, 1)) - 3


def _misfit(sighting: EventSeen, entry: CatalogueEntry, prediction: Prediction) -> float | None:
    """None if it cannot be that earthquake. A weak one is often first seen at its S wave."""
    if not is_within_reach(entry, prediction):
        return None
    delay_s = (sighting.onset_ns - entry.origin_ns) / NS_PER_S
    if prediction.p_ns is None or prediction.s_ns is None:
        if -_SLACK_S / 2 <= delay_s <= _UNLOCATED_S:
            return _UNLOCATED + abs(delay_s) / _UNLOCATED_S
    else:
        p_s, s_s = ((at - entry.origin_ns) / NS_PER_S for at in (prediction.p_ns, prediction.s_ns))
        off_p, off_s = (abs(delay_s - at) / (_SLACK_S + _SLACK_SHARE * at) for at in (p_s, s_s))
        if min(off_p, off_s) <= 1:
            return min(off_p, off_s + _AT_S)
        if p_s < delay_s < min(s_s, p_s + _UNLOCATED_S):
            return _BETWEEN + (delay_s - p_s) / _UNLOCATED_S
    arrival_ns = prediction.p_ns or entry.origin_ns
    if sighting.cutout_ns and sighting.cutout_ns[0] <= arrival_ns < sighting.cutout_ns[1]:
        return _IN_CUTOUT + abs(arrival_ns - sighting.onset_ns) / LONGEST_TRAVEL_NS
    return None
