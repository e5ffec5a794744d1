"""A quick subset of benchmarks/amplification.py. The truth is never smoothed."""

from dataclasses import replace

import numpy as np
import pytest

from validation.amplification.plane_waves import PATTERNS, PlaneWaves, accumulate, correlation
from validation.amplification.simulated import layered_scenario, records

X_M = np.arange(0, 1500, 5.0)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("slowness_s_m", [0, 1 / 2500])
def test_one_plane_wave_gives_the_pattern(pattern, slowness_s_m):
    waves = PlaneWaves(distances_m=X_M, gain=PATTERNS[pattern](X_M), slowness_s_m=slowness_s_m)
    profile = accumulate([waves.record(7)]).profile()
    truth = waves.amplification(profile.distance_m)
    assert correlation(profile.site_term, truth) > 0.95
    # No ringing, and sound ends: all but the places on an edge are right in size too.
    error = np.abs(np.log(profile.site_term / truth))
    assert np.sort(error)[-5] < 0.1 and error[[0, -1]].max() < 0.1


def test_a_noisy_street_fools_equation_6_but_not_the_site_term():
    noise = 1 + 6 * np.exp(-(((X_M - 1150) / 150) ** 2))
    waves = PlaneWaves(distances_m=X_M, gain=PATTERNS["step"](X_M), noise=noise)
    profile = accumulate(map(waves.record, range(3))).profile()
    truth = waves.amplification(profile.distance_m)
    assert correlation(profile.site_term, truth) > 0.95
    assert correlation(profile.spectral_ratio, truth) < 0.5
    assert abs(profile.distance_m[profile.noise_level.argmax()] - 1150) < 60


def test_a_layout_with_a_hole_and_two_spacings():
    x_m = np.concatenate([np.arange(0, 600, 4.0), np.arange(1500, 2500, 32.0)])
    waves = PlaneWaves(distances_m=x_m, gain=np.where(x_m > 1000, 2.0, 1.0))
    profile = accumulate([waves.record(8)]).profile()
    np.testing.assert_allclose(
        profile.site_term, waves.amplification(profile.distance_m), rtol=0.06
    )


@pytest.mark.slow
def test_simulated_soil_beside_rock_in_traffic():
    scenario = layered_scenario(41, 5.0, events=10, length_m=1000, spacing_m=20)
    full = scenario.ground.thickness_scale
    ground = replace(scenario.ground, thickness_scale=[(300, 0), (500, full)])
    scenario = replace(scenario, ground=ground)
    profile = accumulate(records(scenario), reference_m=(0, 300)).profile()
    truth = scenario.amplification(0.5, 5)
    assert correlation(profile.site_term, truth) > 0.95
    assert np.median(np.abs(profile.reference_ratio / truth - 1)) < 0.1
