"""Points on dispersion curves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from streamdas.shown import Shown

UNLABELLED = -1


@dataclass(frozen=True, kw_only=True, eq=False)
class Picks(Shown):
    """Phase velocities of surface waves, one value of each array for a pick.

    Parameters
    ----------
    frequency_hz
        The frequency of each pick, in hertz.
    velocity_m_s, std_m_s
        Its phase velocity and one standard deviation, in m/s.

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> len(picks.where(picks.frequency_hz > 10).frequency_hz)
    6
    """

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
    """What a function returns in place of a result when the data cannot give one.

    Attributes
    ----------
    reason
        The cause, in words for the user.

    Examples
    --------
    >>> found = NoResult("the curve has no peak")
    >>> found.reason if isinstance(found, NoResult) else "measured"
    'the curve has no peak'
    """

    reason: str
