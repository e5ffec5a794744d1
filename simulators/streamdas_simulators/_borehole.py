"""What a pair of sensors reads, one on the surface and one on the rock below the soil."""

import numpy as np
from scipy import fft, ndimage, signal

_STRONGEST_S, _STRONGEST_PERIODS = 10.0, 8
_MOST_QUARTER_WAVES = 6.0  # three resonances
_SLOWING = np.exp(0.02 * np.arange(-10, 100))
_DAMPING = np.array([0.01, 0.03, 0.06, 0.1, 0.16, 0.25])
_WAVES = np.linspace(0, _MOST_QUARTER_WAVES / 4 * _SLOWING[-1], 6000)


def strongest_window(surface: np.ndarray, rate_hz: float, period_s: float) -> slice:
    """The 10 s with most energy, or eight site periods if that is longer."""
    width = round(max(_STRONGEST_S, _STRONGEST_PERIODS * period_s) * rate_hz)
    energy = ndimage.uniform_filter1d((surface**2).sum(0, dtype=float), width, mode="constant")
    first = max(int(energy.argmax()) - width // 2, 0)
    return slice(max(first - round(rate_hz / 2), 0), first + width + round(rate_hz / 2))


def slowing(
    surface: np.ndarray, base: np.ndarray, layers: np.ndarray, waves: np.ndarray
) -> np.ndarray:
    """Each column's travel time over that at small strain, from `[column, time]` motions.

    It is the one that best predicts the base's motion from the surface's. `layers` has rows of
    thickness, velocity and density, and `waves` is how many wavelengths fit into each column at
    small strain, at each frequency of the motions.
    """
    taper = signal.windows.tukey(surface.shape[1], 0.1)
    top, bottom = fft.rfft(surface * taper), fft.rfft(base * taper)
    table, found = _base_over_surface(layers), np.empty(len(surface))
    for column, (up, down, count) in enumerate(zip(top, bottom, waves, strict=True)):
        band = (count < _MOST_QUARTER_WAVES / 4) & (np.arange(len(up)) < 0.8 * len(up))
        power = ndimage.gaussian_filter1d(np.abs(up[band]) ** 2, max(band.sum() / 12, 1))
        weight = 1 / (power + 0.05 * power.mean())  # whitening, with a water level
        at = np.rint(np.outer(_SLOWING, count[band]) / _WAVES[1]).astype(int)
        predicted = table[:, at]
        agreement = (predicted @ (weight * up[band] * down[band].conj())).real
        size = np.abs(predicted) ** 2 @ (weight * np.abs(up[band]) ** 2)
        fit = (2 * agreement - size).max(axis=0)
        best = int(np.clip(fit.argmax(), 1, len(fit) - 2))
        below, peak, above = fit[best - 1 : best + 2]
        offset = np.clip((above - below) / (2 * (2 * peak - below - above)), -1, 1)
        found[column] = _SLOWING[best] * np.exp(0.02 * offset)
    return found


def _base_over_surface(layers: np.ndarray) -> np.ndarray:
    """`[damping, waves]`"""
    delay_s = layers[:, 0] / layers[:, 1]
    phase = 2 * np.pi * _WAVES / (1 + 1j * _DAMPING[:, None])
    motion, stress = np.ones_like(phase), np.zeros_like(phase)
    for share, impedance in zip(delay_s / delay_s.sum(), layers[:, 1] * layers[:, 2], strict=True):
        turn = np.exp(1j * phase * share)
        cos, sin = (turn + 1 / turn) / 2, (turn - 1 / turn) / 2
        motion, stress = (
            motion * cos + stress * sin / impedance,
            stress * cos + motion * sin * impedance,
        )
    return motion.astype(np.complex64)
