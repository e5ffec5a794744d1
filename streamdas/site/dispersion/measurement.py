"""One subarray's dispersion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.config import DispersionSettings
from streamdas.noise.subarray import Subarray
from streamdas.site.picks import NoResult, Picks


@dataclass(frozen=True, kw_only=True, eq=False)
class Dispersion:
    distance_m: float
    frequencies_hz: NDArray[np.float64]
    velocities_m_s: NDArray[np.float64]
    image: NDArray[np.float32]
    """`[frequency, velocity]`, from 0 to 1."""
    picks: Picks


def measure_dispersion(subarray: Subarray, settings: DispersionSettings) -> Dispersion | NoResult:
    """Image and pick one subarray."""
    stack = subarray.stack
    usable = (stack.counts[0] > 0) & (stack.offsets_m[0] > 0)
    if usable.sum() < 6:
        return NoResult("fewer than 6 offsets have data")
    offsets_m, lags_s = stack.offsets_m[0, usable], stack.lags_s
    frequencies_hz, velocities_m_s = np.geomspace(1, 24, 48), np.geomspace(50, 2500, 200)
    folded = (stack.linear[0, usable] + stack.linear[0, usable, ::-1]) * (np.sign(lags_s) + 1)
    spectra = np.exp(-2j * np.pi * frequencies_hz[:, None] * lags_s) @ folded.T
    cycles = frequencies_hz[:, None, None] * offsets_m / velocities_m_s[:, None]
    image = np.abs(np.exp(1j * (2 * np.pi * cycles + np.angle(spectra)[:, None])).mean(axis=2))
    wavelengths_m = velocities_m_s / frequencies_hz[:, None]
    best = (image * (wavelengths_m > np.diff(offsets_m).min())).argmax(axis=1)
    wavelength_m = velocities_m_s[best] / frequencies_hz
    kept = (image.max(axis=1) > 0.9) & (wavelength_m > 2 * offsets_m[0])
    kept &= wavelength_m < offsets_m[-1]
    if kept.sum() < 5:
        return NoResult("no coherent surface wave")
    picks = Picks(
        frequency_hz=frequencies_hz[kept],
        velocity_m_s=velocities_m_s[best][kept],
        std_m_s=0.03 * velocities_m_s[best][kept],
        mode=np.zeros(kept.sum(), np.int64),
    )
    return Dispersion(
        distance_m=subarray.distance_m,
        frequencies_hz=frequencies_hz,
        velocities_m_s=velocities_m_s,
        image=image.astype(np.float32),
        picks=picks,
    )
