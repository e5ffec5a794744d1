"""The coherence that one mode gives between two points, for noise of a given spread in azimuth.

Power that varies with the angle to the cable as cos^n gives the outward-travelling part::

    K(k, r) = ∫ w(θ) exp(-2πi k r cos θ) dθ / ∫ w(θ) dθ,   w = cos^n θ · sinc²(k G cos θ)

over θ from 0 to π/2, with G the gauge length. Its real part is SPAC's kernel: J0 for n = 0,
J0 - 4/3 J2 + 1/3 J4 for n = 4, and a cosine for infinite n.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Kernel = Literal["j0", "strain", "inline"]
POWERS: dict[Kernel, float] = {"j0": 0.0, "strain": 4.0, "inline": np.inf}
"""Strain along a fibre weights a Rayleigh wave's amplitude by cos², and so its power by cos⁴."""


def outward_kernels(
    cycles_per_m: NDArray[np.float64],
    offsets_m: NDArray[np.float64],
    powers: Sequence[float],
    gauge_length_m: float = 0.0,
) -> NDArray[np.complex128]:
    """`[power, wavenumber, offset]`"""
    radians = 2 * np.pi * cycles_per_m[:, None] * offsets_m
    angles = 24 + int(radians.max() / 2)
    exponents = np.array(powers)[:, None]
    kernels, total = np.zeros((len(powers), *radians.shape), complex), np.zeros(1)
    for cosine in np.cos((np.arange(angles) + 0.5) / angles * np.pi / 2):
        # Infinite powers are filled in below.
        weight = cosine ** np.minimum(exponents, 1e3)
        weight = weight * np.sinc(cycles_per_m * gauge_length_m * cosine) ** 2
        kernels += weight[..., None] * np.exp(-1j * cosine * radians)
        total = total + weight
    kernels /= total[..., None]
    kernels[np.isinf(powers)] = np.exp(-1j * radians)
    return kernels
