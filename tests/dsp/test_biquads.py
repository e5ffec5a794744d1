import numpy as np
from scipy import signal

from streamdas.dsp.biquads import butterworth_band_pass
from streamdas.events.detection.columns import SECTIONS


def test_the_sections_are_scipys_for_any_band():
    generator = np.random.default_rng(0)
    for _ in range(500):
        rate_hz = generator.choice([20, 40, 50, 100, 125, 500])
        high_hz = rate_hz * generator.uniform(0.01, 0.45)
        band_hz = (high_hz / 1.5 / 30 ** generator.random(), high_hz)
        expected = signal.butter(SECTIONS, band_hz, "bandpass", fs=rate_hz, output="sos")
        found = butterworth_band_pass(SECTIONS, band_hz, rate_hz)
        np.testing.assert_allclose(found, expected, rtol=1e-9)
