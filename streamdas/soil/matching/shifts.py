"""What softening does to a log spectrum.

Every resonance of a soil column moves in proportion to its velocity, so a change of velocity is a
shift of ln(v / v0) along ln f. Added damping is the imaginary part of that shift, and so blurs
the spectrum along ln f by a Lorentzian of that half-width.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from streamdas.soil.spectra import FRAME_S, FREQUENCY_HZ, Floats

STEP = 0.02
SHIFTS = STEP * np.arange(-88, 17)  # -83 % to +38 %
ZERO = int(np.abs(SHIFTS).argmin())
DAMPINGS = np.array([0.0, 0.3, 0.7])
"""Added damping for each unit of shift. Masing's rules give about 0.4."""
RAISED = np.arange(np.log(1.45), np.log(7), STEP)
"""The shifts from S's resonances to P's."""

_FADING = 0.4
_TAPER_HZ = 0.58 / FRAME_S  # the deviation of a Hann taper's spectrum


@cache
def trials() -> Floats:
    """`[frequency, trial, frequency]`: a spectrum times this is that spectrum in each trial.

    The trials are `SHIFTS` for each of `DAMPINGS`, and then `RAISED`.
    """
    pairs = [(shift, ratio * abs(shift)) for ratio in DAMPINGS for shift in SHIFTS]
    pairs += [(shift, 0.0) for shift in RAISED]
    edges_hz = np.concatenate([np.arange(0.1, 42, _TAPER_HZ / 3), np.geomspace(42.2, 400, 60)])
    to_fine = _sampled((edges_hz[1:] + edges_hz[:-1]) / 2)
    matrices = []
    for shift, damping in pairs:
        from_hz = FREQUENCY_HZ * np.exp(-shift)
        # Squeezed resonances are blurred by the frame's taper more than the reference's were.
        blur_hz = _TAPER_HZ * np.sqrt(max(np.exp(-2 * shift) - 1, 0))
        lorentz = np.log(edges_hz[:, None] / from_hz) / (damping + 1e-5)
        kernel = np.diff(np.arctan(lorentz), axis=0).astype(np.float32) / np.float32(np.pi)
        matrix = to_fine @ kernel if damping else _sampled(from_hz)
        if blur_hz > _TAPER_HZ / 4:
            matrix = _gaussian(blur_hz) @ matrix
        matrices.append(matrix)
    stacked = np.stack(matrices, axis=1).astype(np.float32)
    stacked[np.abs(stacked) < 1e-9] = 0  # subnormal numbers would slow every product
    return stacked


def shifted(spectra: Floats, shift: Floats) -> Floats:
    """`[..., frequency]` spectra, each moved by its own small shift, by cubic interpolation."""
    position = (FREQUENCY_HZ * np.exp(-shift[..., None]) - FREQUENCY_HZ[0]) * FRAME_S
    below = np.floor(position).astype(np.intp)
    part = (position - below).astype(np.float32)
    a, b, c, d = (
        np.take_along_axis(spectra, np.clip(below + side, 0, len(FREQUENCY_HZ) - 1), -1)
        for side in (-1, 0, 1, 2)
    )
    return (
        b + part * (c - a + part * (2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a))) / 2
    )


def _sampled(from_hz: NDArray[np.float64]) -> Floats:
    """Beyond the band it fades away, as a step would pass for a resonance."""
    inside_hz = np.clip(from_hz, *FREQUENCY_HZ[[0, -1]])
    fading = np.exp(-((np.log(from_hz / inside_hz) / _FADING) ** 2))
    return np.asarray(_spline()(inside_hz) * np.where(fading > 1e-6, fading, 0), np.float32)


@cache
def _spline() -> CubicSpline:
    return CubicSpline(FREQUENCY_HZ, np.eye(len(FREQUENCY_HZ)), axis=1)


def _gaussian(deviation_hz: float) -> Floats:
    kernel = np.exp(-(((FREQUENCY_HZ[:, None] - FREQUENCY_HZ) / deviation_hz) ** 2) / 2)
    return np.asarray(kernel / kernel.sum(axis=0) * (kernel > 1e-6), np.float32)
