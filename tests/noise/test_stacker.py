import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal

from streamdas import Block, Layout, Settings
from streamdas.noise.kinds import KINDS
from streamdas.noise.stack import stack
from streamdas.noise.stacker import Stacker
from streamdas_simulators import Ground, Scenario
from validation.cuts import as_block, cut, seeds

S = 10**9
NOISE = {"window_s": 8, "max_lag_s": 2, "substack_s": 40, "receivers": 6, "subarray_m": 20}
SETTINGS = Settings(noise=NOISE)


def substacks(blocks, settings=SETTINGS, shaking=(), stacker=None):
    stacker, found = stacker or Stacker(blocks[0].epoch, settings), {}
    for block in blocks:
        found |= {one.start_ns: copy.deepcopy(one) for one in stacker.process(block, shaking)}
    found |= {one.start_ns: one for one in stacker.finish(shaking)}
    return list(found.values())


def stacked(found, kind):
    return stack([one.sums[kind] for one in found], found[0].lags_s)


@cache
def noise():
    white = np.random.default_rng(1).standard_normal((12_100, 2))
    shifted = np.stack([white[100 - 3 * n : 12_100 - 3 * n, 0] for n in range(12)], axis=1)
    data = 1e-8 * (shifted + np.random.default_rng(2).standard_normal(shifted.shape))
    return Block(data=data, start_ns=1000 * S, rate_hz=100, layout=Layout.regular(12, 4.0))


def plain_whitened(window):
    """One channel's 8 s at 100 Hz, by the manual's recipe, in float64."""

    def gain(frequency_hz):
        b, a = signal.butter(4, (0.5, 24), "bandpass", analog=True)
        return np.abs(signal.freqs(b, a, frequency_hz)[1]) ** 2

    def taper(n):
        return signal.windows.tukey(2 * n + 1, 0.1)[1::2]

    spectrum = np.fft.rfft((window - window.mean()) * taper(800)) * gain(np.arange(401) / 8)
    spectrum = np.fft.rfft(np.sign(np.fft.irfft(spectrum[:201])) * taper(400), 500)
    smooth = np.convolve(np.pad(np.abs(spectrum), 2, "reflect"), np.ones(5) / 5, "valid")
    return spectrum * gain(np.arange(251) / 10) / (smooth + 0.02 * smooth.mean())


def plain_coherence(data, starts_s, first, second):
    windows = [data[100 * start : 100 * start + 800].astype(float) for start in starts_s]
    cross = [plain_whitened(w[:, first]).conj() * plain_whitened(w[:, second]) for w in windows]
    return np.roll(np.fft.irfft(np.mean(cross, axis=0)), 100)[:201]


def test_stacks_equal_a_plain_calculation():
    found, data, starts_s = substacks([noise()]), noise().data, range(0, 113, 4)
    gathers, subarrays = (stacked(found, kind) for kind in KINDS)

    assert gathers.distances_m.tolist() == [0, 20, 40]
    for receiver in range(6):
        expected = plain_coherence(data, starts_s, 5, 5 + receiver)
        np.testing.assert_allclose(gathers.linear[1, receiver], expected, atol=2e-4)
    assert np.isnan(gathers.linear[2, 2:]).all()
    pairs = [plain_coherence(data, starts_s, first, first + 2) for first in (6, 7, 8, 9)]
    assert subarrays.offsets_m[1, 2] == 8
    np.testing.assert_allclose(subarrays.linear[1, 2], np.mean(pairs, axis=0), atol=2e-4)
    assert gathers.lags_s[gathers.linear[0, 4].argmax()] == pytest.approx(0.12)


def test_the_phase_weighted_stack_equals_a_plain_calculation():
    parts = [range(0, 40, 4), range(40, 80, 4), range(80, 113, 4)]
    traces = np.array([plain_coherence(noise().data, starts_s, 0, 3) for starts_s in parts])
    weights = [len(starts_s) for starts_s in parts]
    phases = np.exp(1j * np.angle(signal.hilbert(traces, 216)[:, :201]))
    expected = np.average(traces, 0, weights) * np.abs(np.average(phases, 0, weights)) ** 2

    found = stacked(substacks([noise()]), "gathers").phase_weighted[0, 3]

    np.testing.assert_allclose(found, expected, atol=2e-4)


def test_gaps_shaking_and_bad_channels_stay_out():
    data = noise().data.copy()
    data[6100:6900] *= 1000
    data[:, 1], data[:, 2], data[10_000, 3] = 0, 100 * data[:, 2], np.nan
    block = replace(noise(), data=data)
    blocks = [block.cut(100_000, 102_050), block.cut(102_060, 112_000)]

    gathers = stacked(substacks(blocks, shaking=[(1061 * S, 1069 * S)]), "gathers")

    starts_s = [start for start in range(0, 113, 4) if start not in (16, 20, 56, 60, 64, 68)]
    assert gathers.counts[0].tolist() == [23, 0, 0, 21, 23, 23]
    expected = plain_coherence(data, starts_s, 0, 4)
    np.testing.assert_allclose(gathers.linear[0, 4], expected, atol=2e-4)
    assert np.isnan(gathers.linear[0, 1:3]).all()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(seeds)
def test_neither_cuts_nor_a_restart_change_the_sums(seed):
    whole, blocks = substacks([noise()]), cut(noise(), seed)
    stacker, saved = Stacker(noise().epoch, SETTINGS), []
    for block in blocks[: seed % len(blocks) + 1]:
        saved += [copy.deepcopy(one) for one in stacker.process(block)]
    restarted = Stacker(noise().epoch, SETTINGS)
    if saved:
        restarted.resume(saved[-1])
    again = [block for block in blocks if block.end_ns > stacker.needed_from_ns]
    found = {one.start_ns: one for one in saved + substacks(again, stacker=restarted)}

    assert list(found) == [one.start_ns for one in whole]
    for one in whole:
        for name in ("fk", "power", "one_bit_power"):
            np.testing.assert_equal(
                vars(getattr(found[one.start_ns], name)), vars(getattr(one, name))
            )
        for kind in KINDS:
            np.testing.assert_array_equal(found[one.start_ns].sums[kind].sums, one.sums[kind].sums)


@pytest.mark.parametrize("kind", KINDS)
def test_stacks_show_the_rayleigh_moveout(kind):
    scenario = Scenario(seed=3, channels=25, duration_s=300, ground=Ground(variation=0))
    found = stacked(substacks([as_block(scenario)], Settings(noise={"substack_s": 60})), kind)
    trials_m_s = np.arange(120.0, 800.0)

    for frequency_hz in (8, 12, 16):
        causal = np.exp(-2j * np.pi * frequency_hz * found.lags_s) * (found.lags_s > 0)
        phases = np.exp(1j * np.angle(found.phase_weighted[0] @ causal))
        steer = np.exp(2j * np.pi * frequency_hz * found.offsets_m[0] / trials_m_s[:, None])
        picked_m_s = trials_m_s[np.abs(steer @ phases).argmax()]
        assert picked_m_s == pytest.approx(
            scenario.phase_velocity_m_s(frequency_hz)[0, 0], rel=0.04
        )
