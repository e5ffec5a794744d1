"""Vehicles: where they are, how their waves travel and how far the ground gives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from streamdas_simulators import Ground, Instrument, Scenario, Vehicle

SILENT = Instrument(self_noise_per_s_sqrt_hz=0, common_mode_per_s_sqrt_hz=0)


def drive(vehicle, **settings):
    return Scenario(
        vehicles=[vehicle],
        ambient_per_s=0,
        instrument=SILENT,
        ground=Ground(variation=0),
        **settings,
    )


@pytest.mark.parametrize(("speed_m_s", "rate_hz"), [(12, 100), (-20, 500)])
def test_shaking_follows_the_vehicle_and_dies_away_from_it(speed_m_s, rate_hz):
    vehicle = Vehicle(time_s=10, position_m=250, speed_m_s=speed_m_s, mass_kg=0, bumps_per_s=0)
    data = drive(vehicle, duration_s=20, rate_hz=rate_hz).record()
    where = (250 + speed_m_s * (np.arange(len(data)) / rate_hz - 10)) / 4
    loudest = data.reshape(20, rate_hz, -1).std(axis=1).argmax(axis=1)
    np.testing.assert_allclose(loudest, where[rate_hz // 2 :: rate_hz], atol=3)
    near, far = (data[np.arange(len(data)), np.rint(where).astype(int) + n].std() for n in (0, 12))
    assert near == pytest.approx(vehicle.shaking_per_s, rel=0.35)
    assert 0.02 < far / near < 0.3


def test_waves_leave_the_vehicle_both_ways_at_the_rayleigh_speed():
    scenario = drive(Vehicle(time_s=30, position_m=250, speed_m_s=0.5, mass_kg=0))
    data, truth = scenario.record(), scenario.phase_velocity_m_s([15])[0, 0]
    for near, far in ((75, 76), (50, 49)):
        cross = signal.csd(data[:, near], data[:, far], fs=100, nperseg=400)[1][60]
        assert 2 * np.pi * 15 * 4 / -np.angle(cross) == pytest.approx(truth, rel=0.03)


def test_bumps_are_impulsive():
    smooth = Vehicle(time_s=30, position_m=250, speed_m_s=0.5, mass_kg=0, bumps_per_s=0)
    plain, bumpy = (drive(v).record()[:, 90] for v in (smooth, replace(smooth, bumps_per_s=0.2)))
    assert stats.kurtosis(bumpy - plain) > 5 > 1.5 > stats.kurtosis(plain)


@pytest.mark.parametrize("speed_m_s", [10, -10])
def test_weight_strains_the_gauge_as_boussinesq_says(speed_m_s):
    vehicle = Vehicle(time_s=15, position_m=40, speed_m_s=speed_m_s, shaking_per_s=0, offset_m=6)
    strain = drive(vehicle, channels=21).record(0, 15)[:, 10].sum() / 100
    shear_pa, poisson, radius_m = 1800 * 170**2, 1 / 3, np.hypot(4, 6)
    slant_m = np.hypot(radius_m, 1)
    outward_m = radius_m / slant_m**3 - (1 - 2 * poisson) * (1 - 1 / slant_m) / radius_m
    outward_m *= 1500 * 9.81 / (4 * np.pi * shear_pa)
    assert strain == pytest.approx(2 * outward_m * 4 / radius_m / 8, rel=0.02)
