"""Layered ground."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """Flat layers, top first. The last is a half-space, whose thickness is ignored.

    A first layer with a `vs_m_s` of 0 is water.
    """

    thickness_m: NDArray[np.float64]
    vs_m_s: NDArray[np.float64]
    vp_m_s: NDArray[np.float64]
    density_kg_m3: NDArray[np.float64]
