"""Decimation against tones and against SciPy."""

import numpy as np
import pytest
from scipy import signal

from streamdas.dsp.decimate import decimate, lowpass_taps


@pytest.mark.slow
@pytest.mark.parametrize("factor", [2, 3, 5, 10, 19, 100])
def test_flat_to_40_hz_with_no_delay_and_aliases_60_db_down(factor):
    time_s = np.arange(150 * factor)[:, None] / (100 * factor)
    kept_hz, all_hz = np.linspace(0, 40, 81), np.linspace(60, 50 * factor, 400)
    aliasing_hz = all_hz[np.abs((all_hz + 50) % 100 - 50) <= 40]
    kept = np.cos(2 * np.pi * kept_hz * time_s + 1)
    assert np.abs(decimate(kept, factor) - kept[::factor])[10:-10].max() < 1e-3
    aliases = decimate(np.cos(2 * np.pi * aliasing_hz * time_s + 1), factor)
    assert np.abs(aliases[10:-10]).max() < 1e-3


@pytest.mark.parametrize(("rows", "channels", "factor"), [(503, 1030, 5), (777, 3, 8), (90, 1, 2)])
def test_it_equals_scipy(rows, channels, factor):
    data = np.random.default_rng(rows).standard_normal((rows, channels))
    taps = signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", signal.kaiser_beta(64)))
    expected = signal.resample_poly(data, 1, factor, window=taps, padtype="reflect")
    np.testing.assert_allclose(lowpass_taps(factor), taps, atol=1e-7)
    np.testing.assert_allclose(decimate(data, factor), expected, atol=2e-6)


def test_a_factor_of_one_changes_nothing():
    data = np.random.default_rng(0).standard_normal((7, 3), np.float32)
    np.testing.assert_array_equal(decimate(data, 1), data)


@pytest.mark.parametrize(("shape", "factor"), [((5,), 2), ((0, 3), 2), ((5, 3), 0)])
def test_misuse_is_refused(shape, factor):
    with pytest.raises(ValueError, match="time, channel"):
        decimate(np.zeros(shape), factor)
