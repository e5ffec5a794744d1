import numpy as np
import pytest
from scipy.special import jv

from streamdas.site import NoResult, Picks
from streamdas.site.dispersion import (
    combine_picks,
    fk_filter,
    fold,
    maps_image,
    pick_image,
    remi_image,
    spac_image,
    tau_p_image,
    trace_snr,
)
from streamdas.site.dispersion.kernels import outward_kernels
from validation.noise.fields import RATE_HZ, Layers, cable, field
from validation.site.dispersion_data import (
    against_wghs,
    belgian_picks,
    wghs_noise_picks,
    wghs_shot_picks,
)

OFFSETS_M, TIMES_S = 2.0 * np.arange(120), np.arange(500) / 100
AXES = np.geomspace(6, 14, 12), np.geomspace(100, 900, 400)


def wavelet(velocity_m_s, start_s):
    delay_s = TIMES_S - start_s - OFFSETS_M[:, None] / velocity_m_s
    return np.cos(2 * np.pi * 10 * delay_s) * np.exp(-((delay_s / 0.1) ** 2))


def curve(velocity_m_s, share=0.02):
    values = np.broadcast_to(velocity_m_s, 12).astype(float)
    return Picks(
        frequency_hz=AXES[0], velocity_m_s=values, std_m_s=share * values, mode=np.zeros(12, int)
    )


@pytest.mark.parametrize("image", [maps_image, tau_p_image])
def test_wghs_shots_are_within_4_percent_of_the_published_curve(image):
    assert np.abs(against_wghs(wghs_shot_picks(image), 12, 40)).max() < 0.04


def test_wghs_noise_is_within_8_percent_of_the_published_curve():
    assert np.abs(against_wghs(wghs_noise_picks(), 3, 10)).max() < 0.08


def test_the_belgian_picks_are_reproduced():
    for ours, frequency_hz, velocity_m_s in belgian_picks():
        found = np.interp(frequency_hz, ours.frequency_hz, ours.velocity_m_s, np.nan, np.nan)
        np.testing.assert_allclose(found, velocity_m_s, atol=0.06)  # they are given to 0.1 m/s


def test_kernels_equal_their_bessel_forms():
    cycles = np.linspace(0.01, 12, 300)
    x = 2 * np.pi * cycles

    found = outward_kernels(cycles, np.ones(1), [0, 4, np.inf])[..., 0].real

    expected = [jv(0, x), jv(0, x) - 4 / 3 * jv(2, x) + jv(4, x) / 3, np.cos(x)]
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_spac_finds_the_velocity_with_the_strain_kernel():
    x = 2 * np.pi * OFFSETS_M[1:20, None] * AXES[0] / 320
    coherence = 0.6 * (jv(0, x) - 4 / 3 * jv(2, x) + jv(4, x) / 3)

    image = spac_image(coherence, OFFSETS_M[1:20], *AXES)

    np.testing.assert_allclose(AXES[1][image.argmax(axis=1)], 320, rtol=0.005)


def test_remi_peaks_on_the_curve_of_noise_along_the_cable():
    layers, layout = Layers((10,), (200, 450)), cable(4)

    image = remi_image(field(layers, layout, "inline", 0, 2), layout.distances_m, RATE_HZ, *AXES)

    np.testing.assert_allclose(AXES[1][image.argmax(axis=1)], layers.velocity_m_s(AXES[0]), 0.03)


def test_two_ridges_of_an_image_are_two_modes():
    image = tau_p_image(wavelet(200, 0.5) + wavelet(300, 0.5), OFFSETS_M, TIMES_S, *AXES)

    picks = pick_image(image, *AXES, (4, 240), modes=2)

    np.testing.assert_allclose(picks.velocity_m_s, np.where(picks.mode, 300, 200), rtol=0.02)
    assert np.bincount(picks.mode).tolist() == [12, 12]
    assert isinstance(pick_image(np.ones_like(image), *AXES, (4, 240)), NoResult)


@pytest.mark.parametrize(
    ("quadrant", "kept"), [("outward", [0]), ("inward", [1]), ("both", [0, 1])]
)
def test_the_fk_filter_keeps_its_velocities_and_quadrant(quadrant, kept):
    waves = np.array([wavelet(300, 1), wavelet(-400, 3), wavelet(80, 0.5), wavelet(1e6, 4)])

    found = fk_filter(waves.sum(axis=0), OFFSETS_M, TIMES_S, (150, 800), quadrant)

    assert np.abs(found - waves[kept].sum(axis=0))[30:-30].max() < 0.12


def test_snr_is_the_ratio_of_mean_energies():
    gather = np.where(OFFSETS_M[[50, 100], None] / 100 >= TIMES_S, [[3.0], [0.5]], 1.0)

    assert trace_snr(gather, OFFSETS_M[[50, 100]], TIMES_S, (100, 2500)).tolist() == [9, 0.25]
    assert np.isnan(trace_snr(gather, OFFSETS_M[[50, 100]], TIMES_S, (10, 2500))).all()
    assert fold(np.array([[1.0, 2, 3, 6, 9]])).tolist() == [[3, 4, 5]]


def test_combining_follows_a_slope_and_shows_disagreement():
    true_m_s = 1000 / AXES[0] ** 0.5

    agreed = combine_picks([curve(true_m_s)] * 2)
    apart = combine_picks([curve(true_m_s * 1.05), curve(true_m_s / 1.05)])
    weighted = combine_picks([curve(true_m_s), curve(1.2 * true_m_s, share=0.4)])

    np.testing.assert_allclose([agreed.velocity_m_s, apart.velocity_m_s], [true_m_s] * 2, 1e-4)
    np.testing.assert_allclose(agreed.std_m_s / true_m_s, 0.02, 1e-3)
    np.testing.assert_allclose(apart.std_m_s / true_m_s, np.hypot(0.02, np.log(1.05)), 1e-3)
    np.testing.assert_allclose(weighted.velocity_m_s, true_m_s, 1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: maps_image(wavelet(300, 1).T, OFFSETS_M, TIMES_S, *AXES), "shape"),
        (lambda: tau_p_image(np.nan * wavelet(300, 1), OFFSETS_M, TIMES_S, *AXES), "NaN"),
        (lambda: spac_image(np.ones((120, 12)), OFFSETS_M, *AXES, "j1"), "kernel is one of"),
        (lambda: remi_image(wavelet(300, 1).T, OFFSETS_M, 100, *AXES), "no window of 10 s"),
        (lambda: fk_filter(wavelet(300, 1), OFFSETS_M, TIMES_S, (1, 2), "up"), "quadrant"),
        (lambda: combine_picks([curve(300, share=0)]), "must be positive"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
