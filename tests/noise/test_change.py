"""dv/v of noise correlations, against known changes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from streamdas.config import NoiseDvvSettings, NoiseSettings, Settings
from streamdas.noise.change import Unknown, stretch_correlations
from streamdas_simulators import Scenario
from validation.noise.changing import LAGS_S, OFFSETS_M, changed, changes, correlations, substack

NOISE = Scenario(seed=21, channels=75, rate_hz=50, duration_s=3600)
FEW_GATHERS = NoiseSettings(receivers=2)


def measured(current, reference=None, **settings):
    reference = correlations() if reference is None else reference
    settings = NoiseDvvSettings(**settings)
    return stretch_correlations(current, reference, OFFSETS_M, LAGS_S, settings=settings)


@pytest.mark.parametrize("dvv_percent", [0, 0.03, -0.5, 0.77, -4.26, 9])
def test_a_change_of_dispersive_waves_is_recovered(dvv_percent):
    change = measured(correlations(dvv_percent))
    assert change.dvv_percent == pytest.approx(dvv_percent, abs=0.005)
    assert change.correlation > 0.99


@pytest.mark.parametrize("dvv_percent", [0, -0.5])
@pytest.mark.parametrize(
    "sources", [{"peak_hz": 5}, {"peak_hz": 16}, {"backward": 0.1}, {"backward": 5}]
)
def test_other_sources_are_no_change_of_velocity(dvv_percent, sources):
    change = measured(correlations(dvv_percent, **sources))
    assert change.dvv_percent == pytest.approx(dvv_percent, abs=0.01)


def test_common_mode_does_not_hold_the_change_at_zero():
    common = 50 * np.abs(correlations()).max() * np.sinc(40 * LAGS_S)
    change = measured(correlations(-0.5) + common, correlations() + 0.5 * common)
    assert change.dvv_percent == pytest.approx(-0.5, abs=0.005)


def test_the_standard_error_is_the_scatter():
    generator, now, then = np.random.default_rng(0), correlations(-0.5), correlations()
    noises = 0.02 * np.abs(then).max() * generator.standard_normal((150, 2, *then.shape))
    found = [measured(now + first, then + second) for first, second in noises]
    errors = np.array([one.dvv_percent + 0.5 for one in found])
    assert abs(errors.mean()) < 3 * errors.std() / np.sqrt(len(errors))
    assert 0.8 < np.std(errors / [one.dvv_std_percent for one in found]) < 1.25


def test_unrelated_noise_never_gives_a_value():
    for first, second in np.random.default_rng(1).standard_normal((30, 2, *correlations().shape)):
        first[8:] = np.nan  # the fewer the offsets, the better chance fits
        assert measured(first, second).unknown is Unknown.INCOHERENT


@pytest.mark.parametrize(
    ("current", "settings", "unknown"),
    [
        (correlations(-3), {"max_dvv_percent": 2}, Unknown.OUT_OF_RANGE),
        (correlations() * (OFFSETS_M < 22)[:, None], {}, Unknown.FEW_OFFSETS),
        (correlations() * np.nan, {}, Unknown.FEW_OFFSETS),
        (correlations(), {"band_hz": (30, 40)}, Unknown.NARROW_BAND),
        (np.roll(correlations(), 1, axis=0), {"max_std_percent": 0.01}, Unknown.UNCERTAIN),
    ],
)
def test_what_cannot_be_measured_says_why(current, settings, unknown):
    change = measured(current, **settings)
    assert change.unknown is unknown
    assert np.isnan([change.dvv_percent, change.dvv_std_percent]).all()


def test_bad_axes_are_refused():
    traces = correlations()
    with pytest.raises(ValueError, match=r"\[offset, lag\]"):
        stretch_correlations(traces.T, traces.T, OFFSETS_M, LAGS_S)
    with pytest.raises(ValueError, match="through 0"):
        stretch_correlations(traces, traces, OFFSETS_M, LAGS_S + 4)


@cache
def simulated_reference():
    return substack(NOISE, 0, settings=Settings(noise=FEW_GATHERS))


def simulated(scenario, **options):
    current = substack(scenario, 600, settings=Settings(noise=FEW_GATHERS), **options)
    return changes(current, simulated_reference())


@pytest.mark.slow
def test_half_a_percent_is_recovered_from_ten_minutes_of_simulated_noise():
    found = simulated(changed(NOISE, -0.5))
    assert [one.dvv_percent for one in found] == pytest.approx([-0.5] * 3, abs=0.1)
    assert all(abs(one.dvv_percent + 0.5) < 3 * one.dvv_std_percent < 0.25 for one in found)


def test_recoloured_simulated_noise_is_no_change():
    found = simulated(NOISE, recolour=True)
    assert [one.dvv_percent for one in found] == pytest.approx([0] * 3, abs=0.1)


def test_instrument_noise_alone_is_unknown():
    found = simulated(replace(NOISE, ambient_per_s=0))
    assert [one.unknown for one in found] == [Unknown.INCOHERENT] * 3
