"""Loading and compiling what an inversion needs.

A cable may give its first picks only after weeks. The memory that they take should show at once.
"""

import numpy as np

from streamdas.config import SiteSettings
from streamdas.site import Model, NoResult, Picks


def warm_up() -> None:
    from streamdas.site.inversion import invert, phase_velocity, summarise

    hz, vs_m_s = np.geomspace(4, 24, 8), np.array([200.0, 400.0])
    model = Model(
        thickness_m=np.array([10.0, 0]),
        vs_m_s=vs_m_s,
        vp_m_s=2 * vs_m_s,
        density_kg_m3=np.full(2, 1900.0),
    )
    m_s, settings = phase_velocity(model, hz), SiteSettings(members=8)
    picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=0.02 * m_s, mode=np.zeros(8, int))
    if not isinstance(found := invert(picks, settings), NoResult):
        summarise(found, settings)
