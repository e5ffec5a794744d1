"""The resonance of layered ground under vertical shear waves."""

import numpy as np

from streamdas.site.model import Model

_LEAST_GAIN = 2.0
_DAMPING = 0.02


def resonance_hz(model: Model, deepest_m: float) -> float:
    """The lowest peak of the SH transfer function that doubles the motion. Infinite if none does.

    Interfaces below `deepest_m` are not known, and so are left out.
    """
    solid, tops_m = model.solid, model.tops_m
    count = int(np.searchsorted(tops_m, deepest_m)) - 1
    if count < 1:
        return np.inf
    hz = np.geomspace(0.3, 6, 400) / (4 * model.travel_time_s(tops_m[count]))
    vs_m_s = solid.vs_m_s * (1 + 1j * _DAMPING)
    impedance = solid.density_kg_m3 * vs_m_s
    motion, stress = np.ones(len(hz), complex), np.zeros(len(hz), complex)  # the latter over ω
    for layer in range(count):
        phase = 2 * np.pi * hz * solid.thickness_m[layer] / vs_m_s[layer]
        motion, stress = (
            motion * np.cos(phase) + stress * np.sin(phase) / impedance[layer],
            stress * np.cos(phase) - motion * np.sin(phase) * impedance[layer],
        )
    gain = 1 / np.abs(motion - 1j * stress / impedance[count])
    peaks = (gain[1:-1] > gain[:-2]) & (gain[1:-1] >= gain[2:]) & (gain[1:-1] >= _LEAST_GAIN)
    return float(hz[1:-1][peaks].min(initial=np.inf))
