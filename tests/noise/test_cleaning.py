import numpy as np
import pytest

from streamdas import Layout
from streamdas.config.file import validate_settings
from streamdas.noise import despike, despiked_acf
from streamdas.noise.stack import l1_normalised
from validation.noise.fields import RATE_HZ, cable, instrument, subarrays, substacks, total

LAYOUT = cable(4, gauge_length_m=4.0)


def passing(minutes, samples_per_channel, seed=0):
    """White noise that moves along the cable: at 200 m/s for one sample a channel."""
    white = np.random.default_rng(seed).standard_normal(minutes * 60 * RATE_HZ)
    return np.stack([np.roll(white, samples_per_channel * at) for at in range(25)], axis=1)


def incoherent(minutes):
    return instrument(LAYOUT, np.random.default_rng(9), minutes, common=0)


@pytest.mark.parametrize(("way", "left_right"), [(1, (0, 0.3)), (-1, (3, np.inf)), (0, (0.9, 1.1))])
def test_fk_snr_and_the_left_right_ratio_tell_coherence_and_direction(way, left_right):
    fk = substacks(abs(way) * passing(2, way) + incoherent(2), LAYOUT)[0].fk

    snr, ratio = np.exp([fk.log_fk_snr / fk.measured, fk.log_left_right / fk.measured])[:, 0]

    assert left_right[0] < ratio < left_right[1]
    assert snr > 3 if way else 0.95 < snr < 1.15


def test_selection_stacks_only_the_coherent_windows():
    data = np.concatenate([passing(2, 1), 0 * passing(2, 1)]) + incoherent(4)

    selected = substacks(data, LAYOUT, min_fk_snr=2.0)[0]

    # The last coherent window is half so.
    expected = substacks(data[: 135 * RATE_HZ], LAYOUT)[0]
    assert (selected.fk.windows[0], selected.fk.kept[0]) == (15, 8)
    np.testing.assert_array_equal(selected.fk.amplitude, expected.fk.amplitude)
    for kind, sums in expected.sums.items():
        np.testing.assert_array_equal(selected.sums[kind].sums, sums.sums)
        np.testing.assert_array_equal(selected.sums[kind].counts, sums.counts)


def test_no_pair_spans_a_bend():
    options = {"straight": [slice(0, 10), slice(14, 25)], "receivers": 25, "source_every": 6}

    sums = substacks(incoherent(1), LAYOUT, **options)[0].sums

    assert np.nanmax(sums["gathers"].offsets_m, axis=1).tolist() == [36, 12, 0, 24]
    assert sums["subarrays"].distances_m.tolist() == [18, 46, 76]
    assert np.nanmax(sums["subarrays"].offsets_m, axis=1).tolist() == [36, 0, 40]
    unbent = substacks(incoherent(1), LAYOUT, straight_only=False, **options)[0].sums
    assert unbent["subarrays"].offsets_m.max() == 96


def test_subarrays_divide_the_cable_without_a_stub():
    layout = Layout.regular(76, 4.0)

    found = substacks(instrument(layout, np.random.default_rng(0), 1), layout)[0].sums["subarrays"]

    assert np.nanmax(found.offsets_m, axis=1).tolist() == [100, 96, 96]


def test_the_distortion_of_one_bit_noise_is_undone():
    generator, hz = np.random.default_rng(0), np.fft.rfftfreq(600 * RATE_HZ, 1 / RATE_HZ)
    narrow = np.fft.irfft(np.fft.rfft(generator.standard_normal(600 * RATE_HZ)) * (abs(hz - 4) < 1))
    data = 12 * narrow[:, None] + incoherent(10)
    raw = substacks(data, LAYOUT)[0]
    turns = np.cos(2 * np.pi * np.array([[4], [12]]) * raw.lags_s) * np.hanning(len(raw.lags_s))

    before, after = (
        (turns @ traces[0, 5]) / (turns @ traces[0, 0])
        for traces in (
            raw.sums["subarrays"].sums / raw.sums["subarrays"].counts[..., None],
            subarrays(data, LAYOUT)[0].stack.linear,
        )
    )

    assert before[1] > 0.3  # the third harmonic, of which the noise itself has nothing
    assert abs(after[1]) < 0.1
    assert after[0] > 0.75


def test_a_preset_fills_only_what_is_unset():
    noise = validate_settings({"noise": {"preset": "spica", "band_hz": [1, 20]}}).noise

    assert (noise.window_s, noise.whiten, noise.band_hz) == (300, False, (1, 20))
    assert type(noise).model_validate_json(noise.model_dump_json()).window_s == 300


@pytest.mark.parametrize("preset", ["cheng", "li", "spica"])
def test_each_preset_recovers_the_delay(preset):
    (found,) = substacks(passing(5, 1) + incoherent(5), LAYOUT, preset=preset, receivers=25)

    gathers = l1_normalised(found.sums["gathers"])

    assert found.lags_s[gathers.sums[0, 20].argmax()] == pytest.approx(0.4)
    np.testing.assert_allclose(np.abs(gathers.sums).sum(axis=2), gathers.counts, rtol=1e-5)


def test_the_autocorrelation_shows_an_echo_and_not_a_machine():
    white = incoherent(5)
    tone = np.sin(2 * np.pi * 7.3 * np.arange(len(white))[:, None] / RATE_HZ)
    data = white - 0.5 * np.roll(white, 10, axis=0) + tone
    data[:, 3] = 0
    sums = total([one.power for one in substacks(data, LAYOUT, substack_s=120)])

    lags_s, found = despiked_acf(sums.power, sums.frequencies_hz[1], 2.0)

    plain = np.fft.irfft(sums.power[0])[: len(lags_s)]
    assert np.abs(plain[lags_s > 1] / plain[0]).max() > 0.15
    assert np.abs(np.nanmean(found, axis=0)[lags_s > 1]).max() < 0.03
    assert lags_s[found[0].argmin()] == pytest.approx(0.2)
    assert np.isnan(found[3]).all()


def test_despiking_leaves_a_broad_resonance():
    power = 1 + 9 * np.exp(-(((np.arange(800) * 0.03 - 8) / 2.5) ** 2))[None]

    np.testing.assert_array_equal(despike(power, 0.03), power)
