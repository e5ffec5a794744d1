"""Picks from any dispersion image."""

import numpy as np
from numpy.typing import NDArray

from streamdas.site.dispersion.ridges import find_modes, vertex
from streamdas.site.picks import NoResult, Picks

_LEAST_PEAK = 0.4


def pick_image(
    image: NDArray[np.floating],
    frequencies_hz: NDArray[np.float64],
    velocities_m_s: NDArray[np.float64],
    wavelengths_m: tuple[float, float],
    modes: int = 1,
) -> Picks | NoResult:
    """Follow the ridges of a `[frequency, velocity]` image, between two wavelengths.

    The longer is the array's length. Both axes ascend. Each error is half of the peak's width at
    90 % of its height. An image does not tell how much of it is noise, so a ridge may be chance.

    Parameters
    ----------
    image
        A dispersion image, as `[frequency, velocity]`.
    frequencies_hz, velocities_m_s
        The axes of the image, in hertz and metres a second.
    wavelengths_m
        The shortest and the longest wavelength to pick, in metres.
    modes
        The greatest number of modes to follow.

    Returns
    -------
    Picks or NoResult
        The phase velocities along the ridges, or the reason why there are none.

    Examples
    --------
    >>> hz, m_s = np.geomspace(5, 20, 25), np.arange(150.0, 500, 5)
    >>> image = np.tile(np.exp(-(((m_s - 250) / 20) ** 2)), (25, 1))
    >>> round(float(pick_image(image, hz, m_s, (8, 100)).velocity_m_s.mean()))
    250
    """
    if image.shape != (len(frequencies_hz), len(velocities_m_s)):
        raise ValueError(f"the image is {image.shape}, which is not [frequency, velocity]")
    wavelength_m = velocities_m_s / frequencies_hz[:, None]
    inside = (wavelength_m >= wavelengths_m[0]) & (wavelength_m <= wavelengths_m[1])
    floor = image.min(axis=1, keepdims=True)
    height = (image - floor) / np.maximum(np.ptp(image, axis=1, keepdims=True), 1e-300)
    is_peak = np.zeros(image.shape, bool)
    is_peak[:, 1:-1] = (image[:, 1:-1] > image[:, :-2]) & (image[:, 1:-1] >= image[:, 2:])
    # Only the highest peak of a row can be told from a side lobe, unless modes are expected.
    best = (height * inside).max(axis=1, keepdims=True)
    enough = (height >= _LEAST_PEAK) & ((height == best) | (modes > 1))
    rows, columns = np.nonzero(is_peak & inside & enough)
    around = image[rows[:, None], columns[:, None] + np.arange(-1, 2)]
    places, numbers = columns + vertex(around), np.arange(len(velocities_m_s))
    velocity_m_s, frequency_hz = np.interp(places, numbers, velocities_m_s), frequencies_hz[rows]
    peaks = frequency_hz, frequency_hz / velocity_m_s, height[rows, columns]
    found = find_modes(*peaks, modes, wavelengths_m[1])
    if isinstance(found, NoResult):
        return found
    curvature = 2 * around[:, 1] - around[:, 0] - around[:, 2]
    width = np.sqrt(0.2 * (around[:, 1] - floor[rows, 0]) / curvature)
    chosen = np.concatenate([ridge for _, ridge in found])
    return Picks(
        frequency_hz=frequency_hz[chosen],
        velocity_m_s=velocity_m_s[chosen],
        std_m_s=(width * np.gradient(velocities_m_s)[columns])[chosen],
        mode=np.concatenate([np.full(len(ridge), number) for number, ridge in found]),
    )
