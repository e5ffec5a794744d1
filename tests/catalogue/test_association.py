"""Predicted arrivals, the ties that follow from them, and an FDSN service of our own."""

import pytest

from streamdas import SourceError
from streamdas.catalogue import CatalogueEntry
from streamdas.catalogue.arrivals import predict, travel_times_s
from streamdas.catalogue.association import EventSeen, associate
from streamdas.catalogue.fdsn import fetch
from streamdas.config import CatalogueSettings
from validation.fdsn import event_service

S = 10**9


def listed(*entries):
    """Each is an origin in seconds, a distance in kilometres and a magnitude."""
    made = [
        CatalogueEntry(
            catalogue_id=str(at_s), origin_ns=at_s * S, stated_distance_km=km, magnitude=size
        )
        for at_s, km, size in entries
    ]
    return [(entry, predict(entry, None)) for entry in made]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("km", "depth_km"), [(5, 2), (60, 12), (170, 8), (90, 150), (650, 20), (6000, 80)]
)
def test_travel_times_are_those_of_taup(km, depth_km):
    from obspy.taup import TauPyModel

    model = TauPyModel("iasp91")
    exact = [
        model.get_travel_times(depth_km, km / 111.195, [one])[0].time for one in ("ttp", "tts")
    ]

    assert travel_times_s(km, depth_km) == pytest.approx(exact, rel=0.04)


def test_the_distance_is_from_the_epicentre():
    entry = CatalogueEntry(catalogue_id="a", origin_ns=0, latitude=0, longitude=179.5)

    assert predict(entry, (0, -179.5)).distance_km == pytest.approx(111.2, abs=0.05)


def test_the_predicted_arrival_decides_and_not_the_nearest_origin():
    # The far one began first and arrives last: P takes 25 s from 150 km, and 2.4 s from 10 km.
    ties = associate(
        [EventSeen("near", 112 * S), EventSeen("far", 125 * S)], listed((100, 150, 3), (110, 10, 2))
    )

    assert ties == {"near": 1, "far": 0}


def test_an_event_first_seen_at_s_is_tied_but_not_one_out_of_time_or_reach():
    assert associate([EventSeen("a", 144 * S)], listed((100, 150, 3))) == {"a": 0}
    assert (
        associate([EventSeen("a", 101 * S), EventSeen("b", 190 * S)], listed((100, 150, 3))) == {}
    )
    assert associate([EventSeen("a", 125 * S)], listed((100, 150, 0.1))) == {}


def test_an_earthquake_is_tied_to_one_event_only():
    assert associate([EventSeen("S", 144 * S), EventSeen("P", 125 * S)], listed((100, 150, 3))) == {
        "P": 0
    }


@pytest.mark.slow
def test_a_service_is_asked_around_the_cable_and_its_failure_is_named():
    entry = CatalogueEntry(
        catalogue_id="a", origin_ns=50 * S, latitude=46.1, longitude=7.2, magnitude=2.5
    )
    settings = CatalogueSettings(max_distance_km=111.195, min_magnitude=2)
    with event_service([entry]) as service:
        assert fetch(service.url, (0, 60 * S), (46.012, 7.049), settings) == [entry]
        assert fetch(service.url, (0, 40 * S), None, settings) == []
        service.status = 500
        with pytest.raises(SourceError, match="gave no catalogue"):
            fetch(service.url, (0, 60 * S), None, settings)

    asked = {
        name: float(service.queries[0][name]) for name in ("latitude", "maxradius", "minmagnitude")
    }
    assert asked == {"latitude": 46.0, "maxradius": 1.1, "minmagnitude": 2}
