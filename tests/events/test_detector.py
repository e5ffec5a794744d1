"""What is an earthquake and what is not, on two generators and on real records."""

from dataclasses import replace

import numpy as np
import pytest

from streamdas.sources import read_blocks
from streamdas_simulators import SCENARIOS, Earthquake, Scenario, Vehicle
from validation.crude import COLOURS, SHAPES, Crude, busy_road
from validation.cuts import as_block
from validation.detections import detect, events, onsets_s, score_crude, score_scenario
from validation.needs import shared_data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "p_s", "tolerance_s"),
    [
        ("earthquakes/brady_hawthorne_M4.3.h5", 8.2, 1.0),
        ("earthquakes/safod_M2p46.h5", 1.6, 0.3),
        ("vendor/decimated_optodas.hdf5", 2.55, 0.3),
    ],
)
def test_a_real_earthquake_is_one_event_at_its_p(name, p_s, tolerance_s):
    blocks = list(read_blocks(shared_data(name)))
    (event,) = events(detect(blocks))
    assert (event.onset_ns - blocks[0].start_ns) / 1e9 == pytest.approx(p_s, abs=tolerance_s)


@pytest.mark.slow
def test_brady_gives_no_event_before_p_and_its_record_holds_s(brady):
    blocks = list(read_blocks(brady))
    start_ns = blocks[0].start_ns
    assert detect(block for block in blocks if block.end_ns < start_ns + 8e9) == []
    (event,) = events(detect(blocks))
    assert event.end_ns > start_ns + (27.8 + 10) * 1e9


# Random cases take the first seeds as they come. `benchmarks.detection` has the rates of failure.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("cable", "seeds"),
    [
        ({"duration_s": 240}, 4),
        ({"duration_s": 240, "channels": 62, "spacing_m": 8.16, "rate_hz": 50}, 2),
        ({"duration_s": 120, "channels": 350, "spacing_m": 200}, 1),
    ],
    ids=["500 m", "50 Hz", "70 km"],
)
def test_simulated_earthquakes_are_found_under_traffic(cable, seeds):
    for seed in range(seeds):
        score = score_scenario(SCENARIOS["earthquakes"](seed, **cable))
        assert (score.missed, score.invented) == ([], [])
        assert score.found == cable["duration_s"] // 120


@pytest.mark.slow
def test_weak_emergent_earthquakes_are_found_between_two_vehicles():
    found = 0
    for seed in range(20):
        quake = Earthquake(
            time_s=15, snr=6, distance_m=60_000, azimuth_deg=18 * seed, corner_hz=3, kappa_s=0.05
        )
        vehicles = [
            Vehicle(time_s=22, position_m=at_m, speed_m_s=speed_m_s, shaking_per_s=2.5e-6)
            for at_m, speed_m_s in ((50, 15), (450, -15))
        ]
        scenario = Scenario(seed=seed, duration_s=30, earthquakes=[quake], vehicles=vehicles)
        score = score_scenario(scenario)
        assert score.invented == []
        found += score.found
    assert found >= 19


def test_the_simulated_traffic_is_stronger_than_the_earthquakes():
    both = SCENARIOS["earthquakes"](11, duration_s=120)
    both = replace(both, instrument=Scenario().instrument)
    peaks = [
        np.median(np.abs(replace(both, **{left_out: ()}).record()).max(axis=0))
        for left_out in ("earthquakes", "vehicles")
    ]
    assert peaks[0] > peaks[1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(COLOURS) * len(SHAPES)))
def test_crude_earthquakes_of_every_style_are_found_under_traffic(seed):
    score = score_crude(busy_road(seed, 240))
    assert (score.found, score.invented) == (2, [])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("snr", [20, 1e5])
def test_p_and_s_are_one_event_soon_after_the_start(shape, snr):
    crude = Crude(1, 45).quake(3, snr, s_minus_p_s=4, shape=shape, decay_s=3)
    assert onsets_s(crude.block()) == pytest.approx([3], abs=0.6)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_late_s_belongs_to_its_p(shape):
    block = Crude(2, 60).quake(5, 60, s_minus_p_s=20, shape=shape, decay_s=4).block()
    (event,) = events(detect([block]))
    assert event.onset_ns - block.start_ns == pytest.approx(5e9, abs=0.6e9)
    assert event.end_ns - block.start_ns > 35e9


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("snr", [200, 800])
def test_an_aftershock_in_the_coda_is_another_event(shape, snr):
    crude = Crude(3, 50).quake(5, 200, s_minus_p_s=3, shape=shape, decay_s=5)
    block = crude.quake(19, snr, s_minus_p_s=3, shape=shape).block()
    main, after = events(detect([block]))
    assert after.onset_ns - block.start_ns == pytest.approx(19e9, abs=0.6e9)
    assert after.onset_ns < main.end_ns
    assert main.next_onset_ns == after.onset_ns


def test_a_simulated_aftershock_in_the_coda_is_another_event():
    main = Earthquake(time_s=6, snr=300, coda_s=6)
    scenario = Scenario(earthquakes=[main, Earthquake(time_s=24, snr=200)])
    assert onsets_s(as_block(scenario)) == pytest.approx([6, 24], abs=0.6)


@pytest.mark.parametrize("s_minus_p_s", [0, 5])
def test_one_earthquake_a_minute_of_any_size(s_minus_p_s):
    crude, times_s = Crude(4, 300, channels=60, spacing_m=8), range(10, 300, 60)
    for time_s, snr in zip(times_s, [30, 100, 3000, 30, 60], strict=True):
        crude.quake(time_s, snr, s_minus_p_s=s_minus_p_s)
    assert onsets_s(crude.block()) == pytest.approx(times_s, abs=0.6)


def test_a_wave_that_crosses_70_km_is_one_event_on_all_of_it():
    crude = Crude(5, 50, channels=700, spacing_m=100)
    block = crude.quake(5, 30, s_minus_p_s=4, speed_m_s=-3500).block()
    (event,) = events(detect([block]))
    assert event.onset_ns - block.start_ns == pytest.approx(5e9, abs=1e9)
    assert event.end_ns - block.start_ns > (9 + 20) * 1e9
    assert event.n_channels > 650


@pytest.mark.parametrize("speed_m_s", [6000, -8000])
def test_a_weak_plane_wave_on_a_short_cable_is_not_taken_for_common_mode(speed_m_s):
    crude = Crude(8, 12, channels=60).quake(5, 5, speed_m_s=speed_m_s, band_hz=(3, 10))
    assert onsets_s(crude.block()) == pytest.approx([5], abs=1)


def test_wrapped_shaking_is_one_event():
    crude = Crude(6, 50).quake(5, 3000, s_minus_p_s=4, decay_s=4).wrap(100)
    assert onsets_s(crude.block()) == pytest.approx([5], abs=0.6)


def changed(where, change):
    def apply(crude):
        crude.data[where] = change(crude.data[where])

    return apply


NUISANCES = {
    "a vehicle that starts at once": lambda crude: crude.vehicle(10, 300, from_m=250, lasts_s=8),
    "common mode": lambda crude: crude.common_mode(10, 1e4),
    "uneven common mode": lambda crude: crude.common_mode(10, 30, gain_scatter=0.2),
    "bad channels": lambda crude: crude.spoil(0.3),
    "a slow wave": lambda crude: crude.quake(10, 30, speed_m_s=200, decay_s=0.7),
    "digging": changed(np.s_[1000:1100, 40:50], lambda data: 300 * data),
    "a broken fibre": changed(np.s_[1000:1900, 60:], lambda data: 300 * data),
    "spikes at one instant": changed(np.s_[1000, ::5], lambda data: data + 300),
    "a step": changed(np.s_[1000:], lambda data: data + 300),
    "a dropout of zeros": changed(np.s_[1003:1157], lambda data: 0),
    "a dropout of NaN": changed(np.s_[1003:1400], lambda data: np.nan),
    "infinities": changed(np.s_[1003:1010], lambda data: np.inf),
    "stuck values": changed(np.s_[1003:1400], lambda data: data[0]),
}


@pytest.mark.parametrize("name", NUISANCES)
def test_a_nuisance_is_no_event_and_hides_no_later_one(name):
    crude = Crude(7, 28)
    NUISANCES[name](crude)
    assert onsets_s(crude.quake(24, 20).block()) == pytest.approx([24], abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "channels"), list(enumerate([26, 50, 125])))
def test_swells_of_ambient_noise_are_no_earthquake(seed, channels):
    quake = Earthquake(time_s=500, snr=15)
    scenario = Scenario(seed=seed, channels=channels, duration_s=540, earthquakes=[quake])
    assert onsets_s(as_block(scenario)) == pytest.approx([500], abs=3)
