"""The detector's band-pass. Importing `scipy.signal` for it would add a second to each restart."""

import numpy as np
from numpy.typing import NDArray


def butterworth_band_pass(
    order: int, band_hz: tuple[float, float], rate_hz: float
) -> NDArray[np.float64]:
    """The second-order sections of `scipy.signal.butter`, for an even order.

    They are paired and ordered as there, because checkpoints hold each section's state.
    """
    low, high = np.tan(np.pi * np.array(band_hz) / rate_hz)
    angles_rad = np.pi * (0.5 + np.arange(1, order, 2) / (2 * order))
    shifted = np.exp(1j * angles_rad) * (high - low) / 2
    spread = np.sqrt(shifted**2 - low * high)
    analogue = np.concatenate([shifted + spread, shifted - spread])  # one of each conjugate pair
    double_zeros, sections = [1, -1] * (order // 2), np.empty((order, 6))
    poles = sorted((1 + analogue) / (1 - analogue), key=abs)
    for section, pole in zip(sections[::-1], poles[::-1], strict=True):
        zero = double_zeros.pop(np.abs(pole - np.array(double_zeros)).argmin())
        section[:] = 1, -2 * zero, 1, 1, -2 * pole.real, abs(pole) ** 2
    sections[0, :3] *= (high - low) ** order / np.prod(np.abs(1 - analogue) ** 2)
    return sections
