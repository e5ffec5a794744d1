"""Points on dispersion curves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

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

    def where(self, kept: NDArray[np.bool_]) -> "Picks":
        return Picks(**{name: values[kept] for name, values in vars(self).items()})


def joined(parts: Sequence[Picks]) -> Picks:
    """One or more sets of picks as one."""
    names = [field.name for field in fields(Picks)]
    return Picks(**{name: np.concatenate([getattr(one, name) for one in parts]) for name in names})


@dataclass(frozen=True)
class NoResult:
    """Data that cannot give a result."""

    reason: str
