"""Whole records: repeatability, the instrument, the presets and bad arguments."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from streamdas.errors import ConfigError
from streamdas_simulators import (
    SCENARIOS,
    CommonModeBurst,
    Earthquake,
    Ground,
    Instrument,
    Layer,
    NoiseSource,
    Scenario,
    Vehicle,
    VelocityChange,
)

QUAKE = Earthquake(time_s=1, snr=5)


@pytest.mark.parametrize(("channels", "rate_hz"), [(140, 50), (20, 333.3), (20, 2000)])
def test_any_cut_gives_the_same_samples(channels, rate_hz):
    base = SCENARIOS["earthquakes"](3, channels=channels, rate_hz=rate_hz, duration_s=40)
    scenario = replace(
        base,
        noise_sources=[NoiseSource(position_m=30)],
        ground=Ground(reference_strain=1e-7),
        instrument=replace(base.instrument, wrap_limit_per_s=2e-6),
    )
    burst_s = scenario.instrument.common_mode_bursts[0].time_s
    cuts_s = sorted([0, 0, 14, 17, 40, burst_s + 0.1, *np.random.default_rng(0).uniform(0, 40, 25)])
    pieces = [scenario.record(*cut) for cut in reversed(list(pairwise(cuts_s)))]
    # Another start time shares no cached tile with the first scenario.
    whole = replace(scenario, start_ns=0).record()
    assert (whole.dtype, whole.shape) == (np.float32, (round(40 * rate_hz), channels))
    np.testing.assert_array_equal(np.concatenate(pieces[::-1]), whole)


def test_seeds_give_unrelated_records():
    a, b = (Scenario(seed=seed, duration_s=10).record().ravel() for seed in (1, 2))
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.05


@pytest.mark.parametrize("rate_hz", [100, 1000])
def test_steady_noise_has_the_stated_densities(rate_hz):
    instrument = Instrument(self_noise_per_s_sqrt_hz=1e-9, common_mode_per_s_sqrt_hz=3e-9)
    data = Scenario(ambient_per_s=0, rate_hz=rate_hz, duration_s=30, instrument=instrument).record()
    common = data.mean(axis=1)
    for series, density in ((common, 3e-9), (data[:, 0] - common, 1e-9)):
        assert signal.welch(series, rate_hz)[1].mean() ** 0.5 == pytest.approx(density, rel=0.05)


def test_a_burst_is_one_waveform_on_every_channel():
    clean = Scenario(duration_s=5, ambient_per_s=0)
    instrument = Instrument(common_mode_bursts=[CommonModeBurst(time_s=2, duration_s=1)])
    burst = replace(clean, instrument=instrument).record() - clean.record()
    assert not burst[:200].any() and not burst[300:].any()
    assert np.corrcoef(burst.T).min() > 0.9999
    assert burst.std(axis=0).std() / burst.std() == pytest.approx(0.02, rel=0.25)


def test_bad_channels():
    instrument = Instrument(
        dead_channels=[0], noisy_channels=[1], spiking_channels=[2], nan_channels=[3]
    )
    data = Scenario(channels=5, duration_s=200, instrument=instrument).record()
    assert not data[:, 0].any()
    assert data[:, 1].std() == pytest.approx(2e-6, rel=0.05)
    assert np.sum(np.abs(data[:, 2]) > 1e-5) == pytest.approx(200 / 5, rel=0.4)
    assert np.isnan(data[:, 3]).all()
    assert 0 < np.abs(data[:, 4]).max() < 3e-7


@pytest.mark.parametrize("seed", range(5))
def test_the_hour_holds_thirty_separate_earthquakes(seed):
    quakes = SCENARIOS["earthquakes"](seed).earthquakes
    assert len(quakes) == 30
    assert np.diff([quake.time_s for quake in quakes]).min() >= 60
    assert all(5 <= quake.snr <= 50 for quake in quakes)


def test_steady_traffic_is_stronger_than_the_strongest_earthquake():
    base = replace(SCENARIOS["traffic"](1, duration_s=40), instrument=Instrument())
    weakest = min(base.vehicles, key=lambda vehicle: vehicle.shaking_per_s)
    sos = signal.butter(4, [2, 30], "band", fs=100, output="sos")
    vehicle, quake = (
        np.median(np.abs(signal.sosfiltfilt(sos, scenario.record(), axis=0)).max(axis=0))
        for scenario in (
            replace(base, vehicles=[replace(weakest, time_s=20)]),
            replace(base, vehicles=[], earthquakes=[replace(QUAKE, snr=50)]),
        )
    )
    assert vehicle > quake
    assert {np.sign(v.speed_m_s) for v in SCENARIOS["traffic"](1).vehicles} == {-1, 1}


def test_the_demo_ends_with_a_linear_event_and_a_softening_one():
    scenario = SCENARIOS["demo"](0, channels=50, spacing_m=32)
    *weak, large, softening = (scenario.truth(quake) for quake in scenario.earthquakes)
    assert large.peak_strain.min() > 3 * max(truth.peak_strain.max() for truth in weak)
    assert not large.dvv_percent.any()
    soft = softening.dvv_percent < 0
    assert np.ptp(scenario.distances_m[soft]) >= 400
    assert np.median(softening.dvv_percent[soft]) == pytest.approx(-10, abs=1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Scenario(rate_hz=10), "rate_hz must be from 50 to 2000"),
        (lambda: Scenario(channels=2.5), "channels must be a whole number"),
        (lambda: Scenario(duration_s=np.nan), "duration_s must be a finite number"),
        (lambda: Scenario(earthquakes=QUAKE), "earthquakes must be a sequence"),
        (lambda: Scenario(vehicles=[QUAKE]), "vehicles must hold only Vehicle"),
        (lambda: Scenario(instrument=Instrument(dead_channels=[125])), "dead_channels.*0 to 124"),
        (lambda: Scenario().record(0, 61), "past the scenario's end"),
        (lambda: Scenario().record(5, 4), "end_s must be at least 5"),
        (lambda: Scenario().truth(QUAKE), "not one of this scenario's"),
        (lambda: Earthquake(time_s=0), "exactly one of snr and peak_strain"),
        (lambda: Vehicle(time_s=0, speed_m_s=0), "speed_m_s"),
        (lambda: VelocityChange(start_m=9, end_m=1, dvv_percent=-5), "end_m"),
        (lambda: Ground(layers=[]), "1 to 4 layers"),
        (lambda: Ground(layers=[Layer(thickness_m=5, vs_m_s=900)]), "rock_vs_m_s"),
        (lambda: Ground(reference_strain=[(5, 1e-4), (0, 1e-4)]), "increasing distance"),
        (lambda: Ground(reference_strain=[1e-4, 1e-3]), "pairs"),
    ],
)
def test_bad_arguments_name_the_cause(make, cause):
    with pytest.raises(ConfigError, match=cause):
        make()
