from dataclasses import replace

import numpy as np
import pytest

from streamdas.config import SiteSettings
from streamdas.errors import ConfigError
from streamdas.site.hv import diffuse_hv, invert_jointly
from streamdas.site.inversion import invert, summarise
from validation.site.grounds import layered
from validation.site.hv_cases import deep_ground, observed, reference_curves, rms_error

HZ = np.geomspace(0.5, 20, 50)


@pytest.mark.parametrize("name", ["one_layer_strong", "one_layer_weak", "halfspace_like"])
def test_the_diffuse_field_gives_the_reference_curves(name):
    model, hz, reference = reference_curves()[name]
    assert rms_error(diffuse_hv(model, hz), reference) < 0.01


def test_a_half_space_has_the_published_ratio():
    """Sánchez-Sesma et al. (2011) give 1.245 + 0.348 times Poisson's ratio."""
    for poisson in (0.15, 0.25, 0.35):
        model = layered([], [500], np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson)))
        assert diffuse_hv(model, [1, 10]) == pytest.approx(1.245 + 0.348 * poisson, rel=0.01)


def test_cutting_layers_in_parts_changes_nothing():
    whole = layered([8, 20, 900], [300, 150, 700, 2500])
    parts = layered([3, 5, 20, 100, 800], [300, 300, 150, 700, 700, 2500])
    assert diffuse_hv(parts, HZ) == pytest.approx(diffuse_hv(whole, HZ), rel=1e-6)


def test_saturated_soil_on_hard_rock_converges():
    """It has modes whose energy runs against their phase, which search by mode tends to miss."""
    model = layered([20], [120, 2500], np.array([13, 1.8]))
    assert rms_error(diffuse_hv(model, HZ), diffuse_hv(model, HZ, resolution=0.002)) < 0.05


@pytest.mark.parametrize(
    ("model", "hz", "message"),
    [
        (layered([50], [0, 400]), HZ, "water"),
        (layered([-5], [200, 400]), HZ, "positive thickness"),
        (layered([5], [200, 400], ratio=1.0), HZ, "Vp"),
        (layered([5], [200, 400]), [0.0], "positive numbers"),
    ],
)
def test_impossible_ground_is_refused(model, hz, message):
    with pytest.raises(ConfigError, match=message):
        diffuse_hv(model, hz)


@pytest.fixture(scope="module")
def deep():
    random = np.random.default_rng(100)
    model = deep_ground(random)
    return model, *observed(model, random)


@pytest.mark.slow
def test_joint_inversion_finds_bedrock_that_dispersion_cannot_see(deep):
    (model, picks, curve), settings = deep, SiteSettings(members=8)
    joint = invert_jointly(picks, curve, settings)
    assert joint.profile.bedrock_depth_m == pytest.approx(115, rel=0.15)
    assert joint.profile.vs30_m_s == pytest.approx(model.vs30_m_s, rel=0.1)
    assert rms_error(joint.fitted_ratio, diffuse_hv(model, joint.frequency_hz)) < 0.15
    assert np.isnan(summarise(invert(picks, settings)).bedrock_depth_m)


def test_an_unreliable_curve_is_not_inverted(deep):
    _, picks, curve = deep
    assert "long_windows" in invert_jointly(picks, replace(curve, window_s=5.0)).reason
