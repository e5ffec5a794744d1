import numpy as np
import pytest

from streamdas.config import HvSettings
from streamdas.errors import ConfigError
from streamdas.site import NoResult, Picks
from streamdas.site.hv import HvCurve, das_hv, find_f0, three_component_hv, whitened_hv
from validation.seismometer import resonance
from validation.site.hv_cases import (
    GEOPSY_F0_HZ,
    GEOPSY_PEAK,
    rayleigh_noise,
    rms_error,
    texas_curves,
)

HZ = np.geomspace(0.3, 20, 146)


def velocity(hz):
    return 180 + 600 / (1 + (hz / 3) ** 2)


def truth(hz):
    return resonance(hz, 1.5)


def picks_between(low_hz, high_hz, mode=0):
    hz = np.geomspace(high_hz, low_hz, 40)
    modes = np.full(40, mode)
    return Picks(frequency_hz=hz, velocity_m_s=velocity(hz), std_m_s=hz * 0, mode=modes)


@pytest.fixture
def noise():
    return rayleigh_noise(np.random.default_rng(1), velocity, truth, seconds=3600)


def test_a_real_record_gives_geopsys_curve():
    ours, (hz, mean, _, upper) = texas_curves()
    peak = find_f0(ours)
    assert peak.f0_hz == pytest.approx(GEOPSY_F0_HZ, rel=0.02)
    assert peak.peak_ratio == pytest.approx(GEOPSY_PEAK, rel=0.05)
    assert peak.f0_std_hz == pytest.approx((0.833503 - 0.593593) / 2, rel=0.15)
    assert rms_error(ours.ratio, np.interp(ours.frequency_hz, hz, mean)) < 0.01
    assert rms_error(ours.std_factor, np.interp(ours.frequency_hz, hz, upper / mean)) < 0.01
    assert peak.reliable and peak.clear


def test_strain_rate_gives_the_ratio_of_the_velocities(noise):
    curve = das_hv(*noise, 50.0, picks_between(0.3, 20), gauge_length_m=8.0)
    hz, known = curve.frequency_hz, np.isfinite(curve.ratio)
    assert (known == (8.0 * hz / velocity(hz) <= 0.6)).all() and not known.all()
    assert rms_error(curve.ratio[known], truth(hz[known])) < 0.05
    assert find_f0(curve).f0_hz == pytest.approx(1.5, rel=0.04)


def test_the_papers_normalisation_and_whitening_keep_the_ratio(noise):
    noise[:, 5000:5500] *= 300
    noise[0, 5000:5500] *= 5  # an earthquake, whose ratio is another
    hz, ratio = whitened_hv(*noise, 50.0, picks_between(0.3, 20), gauge_length_m=8.0)
    errors = np.log(ratio / truth(hz))[hz > 0.3]
    assert abs(errors.mean()) < 0.02 and errors.std() < 0.09


def test_beyond_the_picks_the_velocity_is_held_and_marked(noise):
    curve = das_hv(*noise, 50.0, picks_between(4, 20), gauge_length_m=8.0)
    hz, below = curve.frequency_hz, curve.frequency_hz < 4
    assert curve.assumed_m_s[below] == pytest.approx(velocity(4.0))
    assert np.isnan(curve.assumed_m_s[~below][:-1]).all()
    assert rms_error(curve.ratio[below], (truth(hz) * velocity(4.0) / velocity(hz))[below]) < 0.06


def test_windows_with_a_transient_a_gap_or_no_motion_stay_out(noise):
    strain_rate, vertical = noise
    strain_rate[3000:3500] *= 20
    vertical[9000:9300] *= 20
    vertical[15000] = np.nan
    strain_rate[21000:24000] = 1e-9
    assert das_hv(strain_rate, vertical, 50.0, picks_between(0.3, 20)).windows == 56


def test_noise_over_rock_has_no_resonance():
    random = np.random.default_rng(2)
    for _ in range(20):
        peak = find_f0(three_component_hv(*random.standard_normal((3, 30000)), 50.0))
        assert not peak.clear


def checked(ratio, *, scatter=0.1, windows=30, window_s=60.0, summed=False, **options):
    signs = np.resize([1, -1], windows)[:, None]
    log_ratios = np.log(ratio) + signs * scatter
    curve = HvCurve(
        frequency_hz=HZ, log_ratios=log_ratios, window_s=window_s, summed=summed, **options
    )
    return find_f0(curve)


def bell(f0_hz, height=6.0):
    return resonance(HZ, f0_hz, height)


@pytest.mark.parametrize(
    ("ratio", "options", "failed"),
    [
        (bell(1.5), {}, set()),
        (bell(0.9), {"window_s": 10.0}, {"long_windows"}),
        (bell(0.8), {"windows": 4}, {"enough_cycles"}),
        (bell(1.5), {"scatter": np.where((HZ > 2.5) & (HZ < 2.9), 0.75, 0.1)}, {"low_scatter"}),
        (np.where(HZ < 1.5, np.maximum(bell(1.5), 3.2), bell(1.5)), {}, {"trough_below"}),
        (np.where(HZ > 1.5, np.maximum(bell(1.5), 3.2), bell(1.5)), {}, {"trough_above"}),
        (bell(1.5) / 3.2, {}, {"high_peak"}),
        (bell(1.5) / 2.4, {}, set()),
        (bell(1.5) / 2.4, {"summed": True}, {"high_peak"}),
        (bell(1.5), {"calibrated": False}, {"high_peak"}),
        (bell(1.5), {"scatter": 0.25 + 0.9 * np.log(HZ / 1.5).clip(-0.25, 0.25)}, {"stable_peak"}),
        (
            bell(3.0),
            {"scatter": 0.25 + 0.9 * np.log(HZ / 3).clip(-0.25, 0.25)},
            {"stable_peak", "steady_f0"},
        ),
        (bell(1.5), {"scatter": 0.5}, set()),
        (bell(3.0), {"scatter": 0.5}, {"steady_height"}),
    ],
)
def test_each_sesame_check_fails_alone_at_its_limit(ratio, options, failed):
    peak = checked(ratio, **options)
    assert {name for name, passed in peak.checks.items() if not passed} == failed
    assert peak.clear == (len(failed) < 2)
    assert peak.reliable == failed.isdisjoint({"long_windows", "enough_cycles", "low_scatter"})


def test_f0_is_the_lowest_real_peak_and_not_the_highest():
    ripple, self_noise = bell(0.5, 1.45) / 1.3, 1 + (0.3 / HZ) ** 20 * 10
    assert checked(bell(1.2, 3) * bell(6, 8) * ripple * self_noise).f0_hz == pytest.approx(
        1.2, 0.01
    )


def test_no_peak_and_too_few_windows_are_no_result():
    assert checked(1 / HZ) == NoResult("the curve has no peak")
    assert "2 usable windows" in checked(bell(1.5), windows=2).reason


def test_bad_records_are_refused():
    trace = np.arange(4000.0)
    with pytest.raises(ConfigError, match="of one length"):
        three_component_hv(trace, trace, trace[1:], 50.0)
    with pytest.raises(ConfigError, match="40 s is less than one window of 60 s"):
        three_component_hv(trace, trace, trace, 100.0, HvSettings())
    with pytest.raises(ConfigError, match="fundamental mode"):
        das_hv(trace, trace, 50.0, picks_between(2, 9, mode=1))
    with pytest.raises(ConfigError, match="no gaps"):
        whitened_hv(trace, trace * np.nan, 50.0, picks_between(2, 9))
