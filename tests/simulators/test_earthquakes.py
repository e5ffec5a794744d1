"""Earthquake records, measured and compared with what was asked for and with the truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from streamdas_simulators import Earthquake, Ground, Instrument, Layer, Scenario, VelocityChange

SILENT = Instrument(self_noise_per_s_sqrt_hz=0, common_mode_per_s_sqrt_hz=0)
ROCK = Ground(thickness_scale=0)
SOIL = Ground(layers=[Layer(thickness_m=8, vs_m_s=200)], variation=0, damping_ratio=0.01)
QUAKE = Earthquake(time_s=3, peak_strain=1e-5)


def alone(quake=QUAKE, **settings):
    settings = {"channels": 16, "duration_s": 40, "instrument": SILENT} | settings
    return Scenario(earthquakes=[quake], ambient_per_s=0, **settings)


def band_pass(data, rate_hz):
    sos = signal.butter(
        4,
        [2, 30] if rate_hz > 60 else 2,
        "band" if rate_hz > 60 else "high",
        fs=rate_hz,
        output="sos",
    )
    return signal.sosfiltfilt(sos, data, axis=0)


def spectral_ratio(top, bottom):
    """Frequencies from 1 to 25 Hz, and the ratio of two scenarios' amplitude spectra."""
    frequency_hz = np.fft.rfftfreq(4000, 0.01)[40:1000]
    a, b = (np.abs(np.fft.rfft(s.record().astype(float), axis=0))[40:1000] for s in (top, bottom))
    return frequency_hz, a / b


def measured_resonance_hz(scenario):
    frequency_hz, ratio = spectral_ratio(scenario, replace(scenario, ground=ROCK))
    return frequency_hz[ratio[frequency_hz < 10].argmax(axis=0)]


@pytest.mark.parametrize(("spacing_m", "distance_m"), [(3.6, 4_000), (500, 170_000)])
def test_waves_arrive_when_straight_rays_say(spacing_m, distance_m):
    quake = replace(QUAKE, distance_m=distance_m, azimuth_deg=60, kappa_s=0.01, coda_s=1)
    scenario = alone(quake, channels=141, spacing_m=spacing_m, duration_s=45)
    epicentre = [70 * spacing_m + distance_m / 2, distance_m * 3**0.5 / 2, 8_000]
    range_m = np.linalg.norm(np.outer(scenario.distances_m, [1, 0, 0]) - epicentre, axis=1)
    origin_s = 3 - range_m.min() / 6_000
    truth = scenario.truth(quake)
    assert truth.onset_s == truth.p_s.min() == 3
    np.testing.assert_allclose(truth.p_s, origin_s + range_m / 6_000)
    np.testing.assert_allclose(truth.s_s, origin_s + range_m / 3_500)

    p_and_s = scenario.record()
    s_only = replace(scenario, earthquakes=[replace(quake, p_to_s_ratio=0)]).record()
    for data, expected_s in ((p_and_s, truth.p_s), (s_only, truth.s_s)):
        picked_s = (np.abs(data) > 0.05 * np.abs(data).max(axis=0)).argmax(axis=0) / 100
        np.testing.assert_allclose(picked_s, expected_s, atol=0.03)


@pytest.mark.parametrize("rate_hz", [50, 100, 333.3, 2000])
def test_measured_snr_is_the_one_asked_for(rate_hz):
    quake = Earthquake(time_s=5, snr=12)
    scenario = Scenario(
        channels=24, spacing_m=40, rate_hz=rate_hz, duration_s=30, earthquakes=[quake]
    )
    noise = replace(scenario, earthquakes=[]).record()
    shaking = band_pass(scenario.record() - noise, rate_hz)
    after_s = np.arange(len(noise))[:, None] / rate_hz - scenario.truth(quake).s_s
    rms = np.sqrt(np.mean(shaking**2, axis=0, where=(after_s >= 0) & (after_s < 2)))
    assert np.median(rms / band_pass(noise, rate_hz).std(axis=0)) == pytest.approx(12, rel=0.05)


def test_peak_strain_is_that_of_the_integrated_record():
    scenario = alone(rate_hz=500, spacing_m=30)
    strain = band_pass(np.cumsum(scenario.record(), axis=0, dtype=float) / 500, 500)
    truth = scenario.truth(QUAKE)
    np.testing.assert_allclose(np.abs(strain).max(axis=0), truth.peak_strain, rtol=0.03)
    assert np.median(truth.peak_strain) == pytest.approx(1e-5, rel=0.01)
    assert not truth.dvv_percent.any()


def test_spectrum_follows_brune_and_kappa():
    low = alone(replace(QUAKE, corner_hz=2, kappa_s=0.06))
    frequency_hz, ratio = spectral_ratio(low, alone(replace(QUAKE, corner_hz=15, kappa_s=0.02)))
    brune = (1 + (frequency_hz / 15) ** 2) / (1 + (frequency_hz / 2) ** 2)
    rest = np.median(ratio, axis=1) / (brune * np.exp(-np.pi * 0.04 * frequency_hz))
    np.testing.assert_allclose(np.percentile(rest, [2, 98]), np.median(rest), rtol=0.02)


def test_coda_decays_and_loses_coherence_with_distance():
    quake = replace(QUAKE, azimuth_deg=90, distance_m=60_000, coda_s=4, p_to_s_ratio=0)
    scenario = alone(quake, channels=120, spacing_m=10, ground=ROCK)
    coda = scenario.record(scenario.truth(quake).s_s.max() + 1)
    assert coda[400:800].std() / coda[:400].std() == pytest.approx(1 / np.e, rel=0.15)
    correlation = np.corrcoef(coda.T)
    assert np.diagonal(correlation, 1).mean() > 0.6
    assert np.diagonal(correlation, 40).mean() == pytest.approx(0.25, abs=0.12)


def test_an_imposed_change_moves_the_resonance_on_its_stretch_only():
    change = VelocityChange(start_m=20, end_m=40, dvv_percent=-10)
    quake = replace(QUAKE, velocity_changes=[change])
    scenario = alone(quake, ground=SOIL)
    expected = np.array([0] * 5 + [-10] * 6 + [0] * 5)
    np.testing.assert_allclose(scenario.truth(quake).dvv_percent, expected)
    np.testing.assert_allclose(
        measured_resonance_hz(scenario), 6.25 * (1 + expected / 100), rtol=0.01
    )


def test_soil_softens_by_the_hyperbolic_law():
    ground = replace(SOIL, reference_strain=[(0, 2e-5), (60, 4e-4)], added_damping_ratio=0.02)
    scenario = alone(ground=ground)
    truth = scenario.truth(QUAKE)
    ratio = 1 + truth.dvv_percent / 100
    modulus = 1 / (1 + truth.peak_strain / np.linspace(2e-5, 4e-4, 16))
    np.testing.assert_allclose(ratio**2, modulus, rtol=2e-3)
    assert truth.dvv_percent[0] < -10 < -3 < truth.dvv_percent[-1] < 0
    np.testing.assert_allclose(measured_resonance_hz(scenario), 6.25 * ratio, rtol=0.01)


def test_phase_wraps_at_the_limit_and_the_truth_says_where():
    free = alone(spacing_m=50).record().astype(float)
    limit = float(np.median(np.abs(free).max(axis=0)))
    scenario = alone(spacing_m=50, instrument=replace(SILENT, wrap_limit_per_s=limit))
    expected = np.angle(np.exp(1j * np.pi * free / limit)) * limit / np.pi
    np.testing.assert_allclose(scenario.record(), expected, atol=1e-5 * limit)
    np.testing.assert_array_equal(scenario.truth(QUAKE).wrapped, np.abs(free).max(axis=0) > limit)
