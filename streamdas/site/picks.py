"""Points on dispersion curves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

UNLABELLED = -1


@dataclass(frozen=True, kw_only=True, eq=False)
class Picks:
    """Phase velocities of surface waves, one value of each array for a pick."""

    frequency_hz: NDArray[np.float64]
    velocity_m_s: NDArray[np.float64]
    std_m_s: NDArray[np.float64]
    mode: NDArray[np.int64]
    """0 is the fundamental, and -1 a mode that is not known."""


@dataclass(frozen=True)
class NoResult:
    """Data that cannot give a result."""

    reason: str
