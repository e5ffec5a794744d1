"""Roots of disba's Rayleigh period equation, and how they move with the ground.

Going to the equation itself makes a pick cost the same whichever mode it is on, and gives
derivatives without finding any root again. `layers` is `[thickness, Vp, Vs, density][layer]`.
"""

import numpy as np
from disba._cps._surf96 import dltar4
from numpy.typing import NDArray

from streamdas.dsp.jit import jit

Floats = NDArray[np.float64]

NUDGE = 1e-6
"""The relative step of finite differences."""
_SCAN = 1.01  # two modes closer than this hide each other


@jit
def _equation(layers: Floats, frequency_hz: float, velocity_m_s: float) -> float:
    """In units that make wavenumber and density about 1, so that it is smooth at every scale."""
    thickness = layers[0] * (2 * np.pi * frequency_hz / velocity_m_s)
    density, water = layers[3] / layers[3, -1], 0 if layers[2, 0] == 0 else -1
    work = np.empty((5, 5))
    return dltar4(1.0, velocity_m_s, thickness, layers[1], layers[2], density, water, work)


@jit
def _refine(layers: Floats, hz: float, a: float, at_a: float, b: float, at_b: float) -> float:
    """The root between two velocities, by the Illinois rule."""
    for _ in range(30):
        root = b - at_b * (b - a) / (at_b - at_a)
        if abs(root - b) < NUDGE * root:
            break
        value = _equation(layers, hz, root)
        a, at_a = (b, at_b) if value * at_b < 0 else (a, at_a / 2)
        b, at_b = root, value
    return root


@jit
def nearest_roots(layers: Floats, hz: Floats, velocity_m_s: Floats, reach: Floats) -> Floats:
    """The mode nearest to each point. NaN if there is none within its `reach`, a log ratio."""
    roots, fastest = np.full(len(hz), np.nan), layers[2, -1]
    for i in range(len(hz)):
        low = high = min(velocity_m_s[i], fastest)
        at_low = at_high = _equation(layers, hz[i], low)
        slowest = velocity_m_s[i] * np.exp(-reach[i])
        while low > slowest and np.isnan(roots[i]):
            below, above = low / _SCAN, min(high * _SCAN, fastest)
            at_below, at_above = _equation(layers, hz[i], below), _equation(layers, hz[i], above)
            if (at_below < 0) != (at_low < 0):
                roots[i] = _refine(layers, hz[i], below, at_below, low, at_low)
            if (at_above < 0) != (at_high < 0):
                root = _refine(layers, hz[i], high, at_high, above, at_above)
                if not root * roots[i] > velocity_m_s[i] ** 2:
                    roots[i] = root
            low, at_low, high, at_high = below, at_below, above, at_above
    return roots


@jit
def count_roots(layers: Floats, hz: Floats, roots_m_s: Floats) -> NDArray[np.int64]:
    """The mode of each root: how many others are slower. -1 for NaN."""
    modes = np.where(np.isnan(roots_m_s), -1, 0)
    slowest = 0.7 * layers[2, int(layers[2, 0] == 0) :].min()
    for i in np.flatnonzero(modes == 0):
        velocity = roots_m_s[i] * (1 - 1e-4)
        last = _equation(layers, hz[i], velocity)
        while velocity > slowest:
            velocity /= 1.002
            value = _equation(layers, hz[i], velocity)
            modes[i] += (value < 0) != (last < 0)
            last = value
    return modes


@jit
def slopes(variants: Floats, hz: Floats, roots_m_s: Floats) -> Floats:
    """`[root, variant]`: the change of log velocity from `variants[0]` to each other, over NUDGE.

    The equation F stays 0 along a mode, so dc = -dF / (∂F/∂c).
    """
    result = np.zeros((len(hz), len(variants) - 1))
    for i in range(len(hz)):
        root = roots_m_s[i]
        if root >= variants[0, 2, -1]:  # cut off, and so held to the half-space
            for j in range(1, len(variants)):
                result[i, j - 1] = (variants[j, 2, -1] / variants[0, 2, -1] - 1) / NUDGE
        elif root > 0:
            value = _equation(variants[0], hz[i], root)
            step = value - _equation(variants[0], hz[i], root * (1 - NUDGE))
            for j in range(1, len(variants) if step else 0):
                result[i, j - 1] = (value - _equation(variants[j], hz[i], root)) / step
    return result
