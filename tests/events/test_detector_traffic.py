"""Real traffic and steady noise are no earthquakes, and hide none."""

import numpy as np
import pytest

from validation import hard_cases
from validation.crude import Crude
from validation.detections import detect, events, onsets_s


@pytest.fixture(scope="module")
def street():
    return hard_cases.street()


@pytest.mark.slow
def test_a_real_street_gives_no_event(street):
    assert detect([street]) == []


@pytest.mark.slow
@pytest.mark.parametrize("first_channel", [0, 240], ids=["half of it weak", "well coupled"])
def test_a_real_earthquake_is_found_in_a_real_street(street, first_channel):
    found = hard_cases.brady_in_street(street, first_channel, range(70, 1120, 110))
    assert found.count(1) >= 9
    assert max(found) == 1


@pytest.mark.parametrize(("band_hz", "count"), [((20, 45), 0), ((2, 45), 1)])
def test_a_short_stretch_needs_low_frequencies_if_traffic_deafens_the_rest(band_hz, count):
    crude = Crude(0, 20, channels=48).quake(10, 60, band_hz=band_hz, decay_s=0.3)
    crude.data[:, 32:] = 100 * Crude(1, 20, channels=16).data
    assert len(onsets_s(crude.block())) == count


def test_what_may_have_been_a_knock_dates_the_earthquake_that_follows_it():
    crude = Crude(0, 20, channels=48).quake(10, 60, band_hz=(20, 45), decay_s=0.3)
    crude.data[:, 32:] = 100 * Crude(1, 20, channels=16).data
    assert onsets_s(crude.quake(14, 3000).block()) == pytest.approx([10], abs=0.3)


def test_a_small_earthquake_with_no_low_frequencies_is_found_on_all_of_a_short_cable():
    crude = Crude(0, 20, channels=48).quake(10, 20, band_hz=(20, 45), decay_s=0.3)
    assert onsets_s(crude.block()) == pytest.approx([10], abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_steady_coherent_noise_is_no_event_once_it_is_known_and_hides_none(seed):
    crude = hard_cases.coherent_noise(seed, 240, channels=48, spacing_m=10)
    crude.quake(220, 30 * crude.data.std())
    later = [at_s for at_s in onsets_s(crude.block()) if at_s > hard_cases.LEARNING_S]
    assert later == pytest.approx([220], abs=1)


@pytest.mark.parametrize("band_hz", [(0.3, 2), (0.3, 45)])
def test_lasting_noise_of_the_instrument_is_no_slow_earthquake(band_hz):
    crude = Crude(0, 80, channels=48)
    crude.shaking(lambda time_s: 30 * (time_s > 40), band_hz=band_hz, speed_m_s=np.inf)
    assert onsets_s(crude.block()) == []


def test_a_convoy_that_loads_the_whole_cable_is_no_slow_earthquake():
    crude = Crude(0, 120, channels=48)
    time_s = np.arange(len(crude.data))[:, None] / crude.rate_hz
    for start_s in crude.random.uniform(50, 80, 8):
        away = (crude.x_m - 12 * (time_s - start_s)) / 5
        crude.data += 300 * away / (1 + away**2) ** 2
    assert onsets_s(crude.block()) == []


@pytest.mark.parametrize(
    ("wave", "is_fit"), [({"snr": 30}, True), ({"snr": 8, "shape": "wavelet"}, False)]
)
def test_a_reference_must_be_clearer_than_a_listed_event(wave, is_fit):
    (event,) = events(detect([Crude(0, 50).quake(30, **wave).block()]))
    assert event.fit_for_reference == is_fit
