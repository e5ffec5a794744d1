from dataclasses import replace

import numpy as np
import pytest

from streamdas.config import SiteSettings
from streamdas.site import NoResult, Picks
from streamdas.site.inversion import invert, misfit_percent, summarise
from validation.site import grounds
from validation.site.grounds import layered, picks_of, true_vs30

HZ = np.geomspace(1.5, 24, 45)
SOIL = layered([5, 9, 14], [160, 240, 330, 560])
FEW = SiteSettings(members=16)


def seen(model=SOIL, wavelengths_m=(8, 100), **options):
    return picks_of(model, np.random.default_rng(1), HZ, wavelengths_m=wavelengths_m, **options)


def assert_vs30(found, model):
    profile = summarise(found)
    assert profile.vs30_m_s == pytest.approx(true_vs30(model), rel=0.1)
    assert abs(profile.vs30_m_s - true_vs30(model)) <= 2 * profile.vs30_std_m_s
    assert profile.vs30_std_m_s < 0.12 * profile.vs30_m_s
    return profile


@pytest.mark.parametrize("kind", grounds.KINDS)
def test_the_fundamental_mode_gives_vs30_and_covers_the_profile(kind):
    model = grounds.random_ground(np.random.default_rng(list(kind.encode())), kind)
    picks = seen(model)
    profile = assert_vs30(invert(picks), model)
    off_m_s = np.abs(profile.vs_m_s - model.vs_at(profile.depth_m))
    assert np.mean(off_m_s <= 2 * profile.vs_std_m_s) > 0.7
    longest_m = np.max(picks.velocity_m_s / picks.frequency_hz)
    assert 25 < profile.depth_m[-1] < profile.investigation_depth_m <= longest_m / 2


def test_higher_modes_narrow_the_ensemble():
    exact = FEW.model_copy(update={"systematic_percent": 0})
    one, three = (invert(seen(modes=modes), exact) for modes in (1, 3))
    assert_vs30(three, SOIL)
    assert summarise(three, exact).vs30_std_m_s < 0.7 * summarise(one, exact).vs30_std_m_s


@pytest.mark.slow
def test_five_unlabelled_modes_with_outliers():
    picks = grounds.five_modes_with_outliers(SOIL, np.random.default_rng(2))
    found = invert(picks, FEW)
    assert_vs30(found, SOIL)
    on_curves = np.arange(len(picks.mode)) < 0.79 * len(picks.mode)
    truth = [(mode, *grounds.curve(SOIL, picks.frequency_hz[:40], mode)) for mode in range(5)]
    modes = np.concatenate([np.full(len(hz), mode) for mode, hz, _ in truth])
    assert np.mean(found.picks.mode[on_curves] == modes[: on_curves.sum()]) > 0.9
    assert np.isnan(found.fitted_m_s[~on_curves]).mean() > 0.3


def test_one_curve_without_labels_is_the_fundamental():
    picks = seen()
    found = invert(replace(picks, mode=picks.mode - 1), FEW)
    assert_vs30(found, SOIL)
    assert np.mean(found.picks.mode == 0) > 0.9


def test_a_few_wrong_labelled_picks_do_little_harm():
    picks = seen()
    picks.velocity_m_s[[3, 10, 11]] *= 1.5
    found = invert(picks, FEW)
    assert_vs30(found, SOIL)
    assert np.flatnonzero(np.isnan(found.fitted_m_s)).tolist() == [3, 10, 11]


def test_scholte_waves_need_the_water():
    seabed = layered([6, 14], [110, 190, 340], ratio=np.array([14, 8.5, 5]))
    picks = seen(grounds.under_water(seabed, 60), error=0.01)
    wet = invert(picks, FEW.model_copy(update={"water_depth_m": 60}))
    assert summarise(wet).vs30_m_s == pytest.approx(true_vs30(seabed), rel=0.04)
    assert (wet.best.thickness_m[0], wet.best.vs_m_s[0]) == (60, 0)
    dry = invert(picks, FEW.model_copy(update={"vp_vs_ratio": 8.0}))
    assert summarise(dry).vs30_m_s < 0.96 * true_vs30(seabed)


def test_bounds_vp_and_density_are_kept():
    vs_bounds, thickness_bounds = (
        ((60, 250), (85, 335), (95, 380), (175, 700)),
        ((2, 8), (4, 12), (12, 35)),
    )
    settings = SiteSettings(
        vs_bounds_m_s=vs_bounds,
        thickness_bounds_m=thickness_bounds,
        vp_vs_ratio=2,
        density_kg_m3=1900,
        members=12,
    )
    found = invert(seen(), settings)
    assert_vs30(found, SOIL)
    low, high = np.transpose(vs_bounds + thickness_bounds)
    for model in found.ensemble:
        values = np.append(model.vs_m_s, model.thickness_m[:-1])
        np.testing.assert_allclose(np.clip(values, low, high), values)
        np.testing.assert_allclose(model.vp_m_s, 2 * model.vs_m_s)
        assert (model.density_kg_m3 == 1900).all()


@pytest.mark.slow
def test_rock_and_its_resonance_are_found():
    model = layered([14], [200, 1000])
    assert np.isnan(summarise(invert(seen(model))).bedrock_depth_m)  # no pick is as fast as rock
    profile = assert_vs30(invert(seen(model, (8, 400))), model)
    assert profile.bedrock_depth_m == pytest.approx(14, rel=0.2)
    assert profile.f0_hz == pytest.approx(200 / (4 * 14), rel=0.15)
    assert (profile.site_class, profile.eurocode_class) == ("D", "E")
    assert np.isnan(summarise(invert(seen(), FEW)).bedrock_depth_m)


def test_an_extra_misfit_reaches_below_the_picks():
    model = layered([5, 9, 76], [160, 240, 330, 900])
    time_s = model.travel_time_s(200)
    settings = FEW.model_copy(update={"max_depth_m": 200})
    alone, joint = (
        [
            one.travel_time_s(200) / time_s
            for one in invert(seen(model), settings, extra=extra).ensemble
        ]
        for extra in (None, lambda one: (one.travel_time_s([200]) / time_s - 1) / 0.005)
    )
    assert np.abs(np.subtract(joint, 1)).max() < 0.03 < np.std(alone)


def test_a_start_wins_only_if_it_fits():
    assert_vs30(invert(seen(), FEW, starts=[layered([20], [700, 2000])]), SOIL)


@pytest.mark.slow
def test_the_same_picks_in_any_order_give_the_same_result():
    picks = seen()
    backwards = Picks(**{name: values[::-1] for name, values in vars(picks).items()})
    one, other = (summarise(invert(which, FEW)) for which in (picks, backwards))
    np.testing.assert_array_equal(one.vs_m_s, other.vs_m_s)


@pytest.mark.parametrize(
    ("wavelengths_m", "reason"), [((6, 22), "down to 30 m"), ((70, 400), "the top 30 m")]
)
def test_no_vs30_from_waves_that_do_not_see_it(wavelengths_m, reason):
    profile = summarise(invert(seen(wavelengths_m=wavelengths_m), FEW))
    assert reason in profile.unknown
    assert np.isnan([profile.vs30_m_s, profile.vs30_vr36_m_s]).all()
    assert profile.site_class == profile.eurocode_class == ""
    assert profile.investigation_depth_m <= wavelengths_m[1] / 2


@pytest.mark.slow
@pytest.mark.parametrize("mode", [0, -1])
def test_random_points_give_no_model(mode):
    random = np.random.default_rng(3)
    hz, m_s = random.uniform(3, 30, 40), random.uniform(150, 700, 40)
    found = invert(
        Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=0.02 * m_s, mode=np.full(40, mode)), FEW
    )
    assert "no layered ground explains" in found.reason


def test_too_little_to_invert():
    picks = seen()
    assert "too few" in invert(picks.where(np.arange(len(picks.mode)) < 4)).reason
    assert "span only" in invert(replace(picks, frequency_hz=10 + picks.frequency_hz / 24)).reason
    assert isinstance(invert(replace(picks, velocity_m_s=picks.velocity_m_s / 1000)), NoResult)
    with pytest.raises(ValueError, match="positive frequency and velocity"):
        invert(replace(picks, velocity_m_s=picks.velocity_m_s * np.nan))
    with pytest.raises(ValueError, match="one length"):
        invert(replace(picks, mode=picks.mode[1:]))


def test_the_misfit_is_to_the_nearest_mode_and_capped():
    hz = np.array([12.0, 12, 12])
    first, second = (grounds.curve(SOIL, hz[:1], mode)[1][0] for mode in (0, 1))
    m_s = np.array([first * np.exp(0.01), second * np.exp(-0.02), first / 2])
    picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=0.02 * m_s, mode=np.full(3, -1))
    assert misfit_percent(SOIL, picks) == pytest.approx(np.sqrt((1 + 4 + 36) / 3), rel=1e-3)
    labelled = replace(picks, mode=np.zeros(3, int))
    assert misfit_percent(SOIL, labelled) == pytest.approx(np.sqrt((1 + 36 + 36) / 3), rel=1e-3)
