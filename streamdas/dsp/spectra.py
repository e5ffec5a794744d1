"""Zero-phase filters as gains on a spectrum."""

import numpy as np
from numpy.typing import NDArray


def butterworth_gain(
    frequency_hz: NDArray[np.floating], band_hz: tuple[float, float], poles: int = 4
) -> NDArray[np.float32]:
    """The gain of a Butterworth band-pass run forward and backward.

    It is the analogue filter's, so that a result does not depend on the sample rate.
    """
    low_hz, high_hz = band_hz
    frequency_hz = np.maximum(frequency_hz, 1e-6 * low_hz)
    detuning = (frequency_hz**2 - low_hz * high_hz) / (frequency_hz * (high_hz - low_hz))
    return np.asarray(1 / (1 + detuning.astype(float) ** (2 * poles)), np.float32)
