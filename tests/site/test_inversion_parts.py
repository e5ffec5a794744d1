from dataclasses import replace

import numpy as np
import pytest

from streamdas import ConfigError
from streamdas.config.file import validate_settings
from streamdas.site import Picks, inversion
from streamdas.site.inversion.resonance import resonance_hz
from validation.site import grounds
from validation.site.grounds import layered

SOIL = layered([5, 9, 14], [160, 240, 330, 560])


def test_vs30_is_counted_from_the_seabed():
    expected = 30 / (5 / 160 + 9 / 240 + 14 / 330 + 2 / 560)
    assert SOIL.vs30_m_s == pytest.approx(expected)
    assert grounds.under_water(SOIL, 40).vs30_m_s == pytest.approx(expected)
    assert grounds.under_water(SOIL, 40).vs_at([0, 5, 1000]).tolist() == [160, 240, 560]


def test_rayleigh_speed_of_a_poisson_solid():
    uniform = layered([10], [300, 300], ratio=np.sqrt(3))
    expected = 300 * np.sqrt(2 - 2 / np.sqrt(3))
    np.testing.assert_allclose(inversion.phase_velocity(uniform, [20, 2, 20]), expected, rtol=1e-4)


def test_a_mode_that_is_cut_off_is_nan():
    hz = np.array([20, 1, 10.0])
    found = inversion.phase_velocity(SOIL, hz, mode=1)
    np.testing.assert_allclose(found[[0, 2]], grounds.curve(SOIL, hz, 1)[1], rtol=1e-4)
    assert np.isnan(found[1])
    assert np.isnan(inversion.sensitivity(SOIL, hz, [0, 10], mode=1)[1]).all()
    with pytest.raises(ValueError, match="0 < vs_m_s < vp_m_s"):
        inversion.phase_velocity(replace(SOIL, vp_m_s=SOIL.vs_m_s / 2), hz)


@pytest.mark.parametrize(("mode", "water_m"), [(0, 0), (1, 0), (0, 30)])
def test_kernels_predict_what_a_change_does_in_disba(mode, water_m):
    model = grounds.under_water(SOIL, water_m) if water_m else SOIL
    hz = np.array([15, 8.0])
    kernels = inversion.sensitivity(model, hz, [0, 2, 5, 14, 28], mode)
    by_layer = np.add.reduceat(kernels, [0, 2, 3], axis=1)
    for layer in range(3):
        step = 0.004 * (np.arange(len(model.vs_m_s)) == layer + bool(water_m))
        slow, fast = (replace(model, vs_m_s=model.vs_m_s * np.exp(s)) for s in (-step, step))
        change = np.log(grounds.curve(fast, hz, mode)[1] / grounds.curve(slow, hz, mode)[1])
        np.testing.assert_allclose(by_layer[:, layer], change / 0.008, atol=0.003)


def test_brocher_gives_a_usual_crust():
    vp_m_s, density = inversion.brocher([1000, 3500])
    np.testing.assert_allclose(vp_m_s, [2458, 5957], rtol=1e-3)
    np.testing.assert_allclose(density, [2080, 2708], rtol=2e-3)


@pytest.mark.parametrize(
    ("vs30_m_s", "classes"),
    [(179, "ED"), (180, "DC"), (360, "DC"), (361, "CB"), (761, "BB"), (801, "BA"), (1501, "AA")],
)
def test_classes_at_their_edges(vs30_m_s, classes):
    assert inversion.nehrp_class(vs30_m_s) + inversion.eurocode_class(vs30_m_s) == classes


@pytest.mark.parametrize(
    ("soil_m", "soil_m_s", "kind"), [(12, 200, "E"), (3, 200, "B"), (25, 200, "C"), (12, 450, "B")]
)
def test_eurocode_e_is_thin_soft_soil_on_rock(soil_m, soil_m_s, kind):
    model = layered([soil_m], [soil_m_s, 1000])
    assert inversion.eurocode_class(model.vs30_m_s, model) == kind


def test_vr36_is_read_at_36_m_and_not_extrapolated():
    wavelength_m = np.geomspace(10, 90, 14)
    m_s = 300 * (wavelength_m / 36) ** 0.4
    picks = Picks(
        frequency_hz=m_s / wavelength_m, velocity_m_s=m_s, std_m_s=0 * m_s, mode=np.zeros(14, int)
    )
    assert inversion.vs30_from_vr36(picks) == pytest.approx(1.076 * 300)
    assert np.isnan(inversion.vs30_from_vr36(picks.where(wavelength_m < 35)))
    assert np.isnan(inversion.vs30_from_vr36(replace(picks, mode=picks.mode + 1)))


def test_resonance_is_the_quarter_wave_of_a_contrast_that_is_seen():
    assert resonance_hz(layered([20], [200, 900]), 50) == pytest.approx(2.5, rel=0.01)
    assert resonance_hz(layered([20], [200, 900]), 15) == np.inf
    assert resonance_hz(layered([20], [200, 260]), 50) == np.inf


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"vp_vs_ratio": 1.1}, "site.vp_vs_ratio = 1.1 .* unknown, brocher or a number"),
        ({"density_kg_m3": 2.0}, "a number from 500"),
        ({"vs_bounds_m_s": [[100, 200]]}, "one for the half-space"),
        ({"vs_bounds_m_s": [[100, 900], [200, 500]], "thickness_bounds_m": [[1, 9]]}, "faster"),
    ],
)
def test_impossible_settings(values, message):
    with pytest.raises(ConfigError, match=message):
        validate_settings({"site": values})


def test_asce_classes_change_just_above_the_limits_of_its_table():
    feet = [500, 501, 700, 701, 1000, 1001, 1450, 1451, 2100, 2101, 3000, 3001, 5000, 5001]
    classes = " ".join(inversion.asce_class(0.3048 * speed) for speed in feet)
    assert classes == "E DE DE D D CD CD C C BC BC B B A"
