"""The true resonance, amplification and dispersion, and the noise that travels over them."""

from dataclasses import replace

import disba
import numpy as np
import pytest
from scipy import signal

from streamdas_simulators import Ground, Instrument, Layer, NoiseSource, Scenario

SILENT = Instrument(self_noise_per_s_sqrt_hz=0, common_mode_per_s_sqrt_hz=0)
ONE_LAYER = Ground(layers=[Layer(thickness_m=10, vs_m_s=200)], variation=0, damping_ratio=0)


def cross_spectra(data):
    """Frequencies, and the mean of U[f, i]·conj(U[f, j])."""
    frequency_hz, _, spectra = signal.stft(data, fs=100, nperseg=200, axis=0)
    return frequency_hz, spectra @ spectra.conj().transpose(0, 2, 1) / spectra.shape[2]


def test_resonance_is_a_quarter_wavelength_and_bare_rock_has_none():
    ground = replace(ONE_LAYER, thickness_scale=[(0, 2), (8, 0)], velocity_scale=1.2)
    scenario = Scenario(channels=3, ground=ground)
    expected = [240 / (4 * 20), 240 / (4 * 10), np.nan]
    np.testing.assert_allclose(scenario.resonance_hz(), expected, rtol=2e-3)
    assert scenario.amplification(1, 20)[2] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("pieces", [1, 4])
def test_amplification_of_one_damped_layer_however_it_is_split(pieces):
    layers = [Layer(thickness_m=10 / pieces, vs_m_s=200)] * pieces
    scenario = Scenario(channels=1, ground=replace(ONE_LAYER, layers=layers, damping_ratio=0.05))
    vs = 200 * (1 + 0.05j)
    kh = 2 * np.pi * np.linspace(2, 18, 2000) * 10 / vs
    gain = 1 / np.abs(np.cos(kh) + 1j * 1800 * vs / (2200 * 750) * np.sin(kh))
    assert scenario.amplification(2, 18) == pytest.approx(np.exp(np.log(gain).mean()), rel=3e-3)


def test_tabulated_dispersion_equals_a_direct_calculation():
    ground = Ground(variation=0, thickness_scale=1.37, velocity_scale=0.87)
    frequency_hz = np.array([25.0, 15, 9, 6, 4, 1])
    vs = np.array([0.170 * 0.87, 0.260 * 0.87, 0.750])
    model = np.array([0.004, 0.006, 1]) * 1.37, vs * [2, 2, 1.8], vs, np.array([1.8, 1.8, 2.2])
    direct = disba.PhaseDispersion(*model)(1 / frequency_hz).velocity * 1000
    ours = Scenario(channels=1, ground=ground).phase_velocity_m_s(frequency_hz)[:, 0]
    np.testing.assert_allclose(ours, direct, rtol=5e-3)


def test_noise_travels_both_ways_at_the_local_phase_velocity():
    ground = Ground(variation=0, thickness_scale=[(190, 0.8), (210, 1.6)])
    scenario = Scenario(channels=100, duration_s=200, ground=ground)
    frequency_hz, cross = cross_spectra(scenario.record())
    trial_m_s = np.geomspace(120, 900, 600)
    for hz in (10, 16):
        truth = scenario.phase_velocity_m_s([hz])[0]
        assert truth[0] > 1.2 * truth[-1]
        for part in (slice(0, 45), slice(55, 100)):
            matrix = cross[np.searchsorted(frequency_hz, hz), part, part]
            for way in (1, -1):
                steer = np.exp(way * 2j * np.pi * hz * np.arange(45) * 4 / trial_m_s[:, None])
                power = np.einsum("vi,ij,vj->v", steer, matrix, steer.conj()).real
                assert trial_m_s[power.argmax()] == pytest.approx(truth[part][0], rel=0.03)


def test_ambient_level_is_steady_across_tile_joins():
    scenario = Scenario(channels=300, spacing_m=100, gauge_length_m=0, instrument=SILENT)
    rms = scenario.record().reshape(60, -1).std(axis=1)
    np.testing.assert_allclose(rms, scenario.ambient_per_s, rtol=0.06)


def test_a_wave_as_long_as_the_gauge_is_not_seen():
    point = Scenario(channels=8, gauge_length_m=0, ground=Ground(variation=0), instrument=SILENT)
    wavelength_m = point.phase_velocity_m_s([20])[0, 0] / 20

    def power(gauge_length_m):
        data = replace(point, gauge_length_m=gauge_length_m).record()
        return signal.welch(data, fs=100, nperseg=1000, axis=0)[1][200].mean()

    assert power(wavelength_m) < 1e-3 * power(0)
    assert power(wavelength_m / 2) / power(0) == pytest.approx((2 / np.pi) ** 2, rel=0.02)


def test_a_machine_is_loud_only_near_itself():
    machine = NoiseSource(position_m=100, shaking_per_s=1e-6)
    rms = Scenario(noise_sources=[machine]).record().std(axis=0)
    assert rms.argmax() == 25
    assert rms[25] == pytest.approx(1e-6, rel=0.15)
    assert rms[-1] < 5e-8
