import numpy as np
import pytest
from curvelets.numpy import UDCT

from streamdas.amplification.grid import Grid
from streamdas.amplification.wavefield import denoise, wedge_velocity_m_s
from streamdas.amplification.windows import PhaseWindow
from streamdas.block import Epoch
from streamdas.cable import Layout
from streamdas.config import AmplificationSettings

GRID = Grid.of(
    Epoch(layout=Layout.regular(400, 20.0), rate_hz=100, calibrated=True), AmplificationSettings()
)


def wave(slowness_s_m, seed, count=1200):
    """Band-limited noise that crosses the cable, `[place, time]`."""
    hz = np.fft.rfftfreq(count, 0.01)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(count))
    spectrum *= (hz > 2) & (hz < 8)
    delays_s = GRID.distance_m[:, None] * slowness_s_m
    return np.fft.irfft(spectrum * np.exp(-2j * np.pi * hz * delays_s)).astype(np.float32)


def window(traces):
    return PhaseWindow.cut(traces, np.zeros(len(traces)), traces.shape[1], 100.0)


@pytest.mark.parametrize(
    ("velocity_m_s", "gain_m_s"), [(np.inf, 4000), (2000, 2000), (-1000, 1000)]
)
def test_s_is_scaled_by_its_velocity_and_a_slow_wave_removed(velocity_m_s, gain_m_s):
    s, level = wave(1 / velocity_m_s, 0), np.ones((400, len(GRID.share)))
    mixed = window(s + wave(1 / 300, 1))
    clean, trust = denoise(mixed, level, GRID.distance_m / velocity_m_s, GRID, 1000.0)
    expected = gain_m_s * window(s).spectra[100:300]
    # The slow wave was as strong as S. What is left correlates with S by chance.
    left = np.linalg.norm(clean.spectra[100:300] - expected) / np.linalg.norm(expected)
    assert 20 * np.log10(left) < -10
    assert (trust[200, 3:] > 0.9).all() and (trust[[0, -1]][:, GRID.share > 0] < 0.1).all()


def test_the_conversion_equals_scaling_the_wedges_of_a_curvelet_transform():
    """Against the curvelets package, with each wedge's slowness taken from its own window."""
    traces = sum(wave(p, seed, 256) for seed, p in enumerate([0, 1 / 1500, -1 / 800]))[:128]
    traces = traces * np.hanning(128)[:, None]
    hz, per_m = np.meshgrid(np.fft.fftfreq(256, 0.01), np.fft.fftfreq(128, 20.0))
    slowness_s_m = np.abs(per_m) / np.maximum(np.abs(hz), 1e-9)
    transform = UDCT(shape=traces.shape, angular_wedges_config=np.full((5, 2), 6))
    coefficients = transform.forward(traces)
    np.testing.assert_allclose(transform.backward(coefficients), traces, atol=1e-4)
    for scale, windows in zip(coefficients, transform.windows, strict=True):
        for direction, wedges in zip(scale, windows, strict=True):
            for values, wedge in zip(direction, wedges, strict=True):
                middle = slowness_s_m.ravel()[wedge.indices[wedge.values > 0.7]]
                values *= 1 / max(np.median(middle), 1 / 4000) if len(middle) else 0
    theirs = transform.backward(coefficients)
    ours = np.fft.ifft2(np.fft.fft2(traces) * wedge_velocity_m_s(slowness_s_m)).real
    assert np.linalg.norm(ours - theirs) < 0.15 * np.linalg.norm(ours)
