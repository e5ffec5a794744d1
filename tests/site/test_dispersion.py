from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from streamdas.config import DispersionSettings
from streamdas.site import NoResult
from streamdas.site.dispersion import measure_dispersion
from streamdas_simulators import Ground, Scenario
from validation.noise.fields import (
    PIECE_HZ,
    RATE_HZ,
    Layers,
    cable,
    field,
    instrument,
    random_layers,
    subarrays,
    waves,
)
from validation.site.dispersion_cases import bands_beside_a_machine, errors

SETTINGS = DispersionSettings()
LAYERS = Layers((5, 12, 25), (170, 240, 350, 600))


def measured(data, layout, settings=SETTINGS, **noise):
    return measure_dispersion(subarrays(data, layout, **noise)[0], settings)


@cache
def record():
    return field(LAYERS, cable(4), "sector", seed=1, minutes=6)


@cache
def subarray():
    return subarrays(record(), cable(4), substack_s=180)[0]


@pytest.mark.parametrize(
    ("kind", "vs30_m_s", "spacing_m"),
    [("inline", 150, 10), ("all round", 500, 4), ("road", 250, 8), ("one end", 350, 2)],
)
def test_the_fundamental_is_picked_across_the_limits_of_the_array(kind, vs30_m_s, spacing_m):
    layers, layout = random_layers(np.random.default_rng(spacing_m), vs30_m_s), cable(spacing_m)

    picks = measured(field(layers, layout, kind, seed=7, minutes=5), layout).picks

    relative, deviations = errors(picks, layers)
    wavelength_m = picks.velocity_m_s / picks.frequency_hz
    assert set(picks.mode) == {0}
    assert np.sqrt(np.mean(relative**2)) < 0.03
    assert np.abs(deviations).max() < 2.5
    assert np.median(picks.std_m_s / picks.velocity_m_s) < 0.04
    assert 2 * spacing_m <= wavelength_m.min() < 24
    assert 75 < wavelength_m.max() <= 100


def test_the_simulators_ground_is_found():
    scenario = Scenario(seed=2, channels=25, duration_s=300, ground=Ground(variation=0))

    picks = measured(1e8 * scenario.record(), cable(4, gauge_length_m=8.0), rate_hz=100).picks

    true_m_s = scenario.phase_velocity_m_s(picks.frequency_hz)[:, 0]
    np.testing.assert_allclose(picks.velocity_m_s, true_m_s, rtol=0.05)


def test_every_method_images_and_picks_the_curve():
    found = measure_dispersion(subarray(), SETTINGS)

    assert set(found.images) == set(found.picks_by_method) == {"maps", "spac", "remi", "tau_p"}
    row = np.abs(found.frequencies_hz - 9).argmin()
    true_m_s = LAYERS.velocity_m_s(found.frequencies_hz[row])
    for name, picks in found.picks_by_method.items():
        assert np.median(np.abs(errors(picks, LAYERS)[0])) < 0.025
        peak_m_s = found.velocities_m_s[found.images[name][row].argmax()]
        assert peak_m_s == pytest.approx(true_m_s, rel=0.07)


@pytest.mark.parametrize(
    "settings",
    [{"methods": ["remi"]}, {"phase_weighted": True}, {"fk_filter": False}, {"min_snr": 10}],
)
def test_other_settings_find_the_same_curve(settings):
    picks = measure_dispersion(subarray(), DispersionSettings(**settings)).picks

    assert np.abs(errors(picks, LAYERS)[1]).max() < 2.5


@pytest.mark.parametrize("amplitudes", [(1, 0.7), (0.7, 1)])
def test_a_higher_mode_is_picked_and_labelled(amplitudes):
    picks = measured(field(LAYERS, cable(4), "sector", 3, 6, amplitudes), cable(4)).picks

    assert set(picks.mode) == {0, 1}
    for mode in (0, 1):
        assert np.median(np.abs(errors(picks, LAYERS, mode)[0])) < 0.03


def across_a_step(share):
    """Slowness is that much less on one half, and that much more on the other."""
    layout, generator = cable(4), np.random.default_rng(4)
    along_m = layout.distances_m - 48
    cycles = np.outer(PIECE_HZ / LAYERS.velocity_m_s(PIECE_HZ), along_m + share * np.abs(along_m))
    transfer = np.exp(2j * np.pi * cycles[..., None] * [1, -1]).astype(np.complex64)
    return measured(waves(transfer, generator, 5) + 0.2 * instrument(layout, generator, 5), layout)


def test_a_small_step_in_the_ground_gives_its_mean_and_no_false_mode():
    picks = across_a_step(0.08).picks

    assert set(picks.mode) == {0}
    assert np.median(np.abs(errors(picks, LAYERS)[0])) < 0.03


def test_a_large_step_in_the_ground_gives_no_result():
    assert "change sharply" in across_a_step(0.17).reason


def test_ground_that_changes_between_the_parts_widens_the_errors():
    faster = replace(LAYERS, vs_m_s=tuple(1.08 * np.array(LAYERS.vs_m_s)))
    data = np.concatenate([record()[: 180 * RATE_HZ], field(faster, cable(4), "sector", 2, 3)])
    changed = subarrays(data, cable(4), substack_s=180)[0]

    with_parts, without = (
        measure_dispersion(one, SETTINGS).picks for one in (changed, replace(changed, parts=()))
    )

    assert np.median(with_parts.std_m_s / with_parts.velocity_m_s) > 0.04
    assert np.median(without.std_m_s / without.velocity_m_s) < 0.04


@pytest.mark.parametrize(("spacing_m", "common"), [(2, 0.0), (4, 3.0), (10, 0.3)])
def test_incoherent_noise_gives_no_picks(spacing_m, common):
    noise = instrument(cable(spacing_m), np.random.default_rng(spacing_m), 4, common)

    assert measured(noise, cable(spacing_m)) == NoResult(
        "no surface wave stands above the noise of the stack"
    )


def test_tones_give_no_picks():
    layout, times_s = cable(4), np.arange(240 * RATE_HZ)[:, None] / RATE_HZ
    delayed_s = times_s - layout.distances_m / 300
    tones = sum(2 * np.sin(2 * np.pi * hz * delayed_s) for hz in (5.3, 8, 12.1, 16))

    assert isinstance(
        measured(tones + instrument(layout, np.random.default_rng(0), 4), layout), NoResult
    )


@pytest.mark.parametrize(
    ("noise", "settings", "reason"),
    [
        ({"subarray_m": 25}, {}, "subarray_m is too short"),
        ({"straight": []}, {}, "straight section"),
        ({"min_fk_snr": 1e6}, {}, "no window was stacked"),
        ({}, {"min_snr": 1e9}, "SNR of 1e+09"),
        ({}, {"band_hz": (30, 40)}, "too little of dispersion.band_hz"),
        ({}, {"max_std_percent": 0.5}, "certain to 0.5 %"),
        ({}, {"velocity_m_s": (50, 100)}, "no continuous dispersion curve"),
    ],
)
def test_a_poor_subarray_gives_the_reason(noise, settings, reason):
    found = measured(record()[: 90 * RATE_HZ], cable(4), DispersionSettings(**settings), **noise)

    assert reason in found.reason


def test_selection_and_filtering_widen_the_band_beside_a_machine():
    plain, _, _, cleaned = bands_beside_a_machine(10 + 12j, seed=11, minutes=10)

    assert cleaned > max(plain + 0.5, 1.5)
