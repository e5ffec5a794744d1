"""What is known of the ground at one place."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from streamdas.shown import Shown


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile(Shown):
    """Shear velocity with depth, and what engineers derive from it. `summarise` makes one.

    A number that the data does not resolve is NaN, and a class is then empty.

    Attributes
    ----------
    vs_m_s, vs_std_m_s
        The ensemble's median shear velocity at each depth, and its deviation, in m/s.
    investigation_depth_m
        The greatest depth at which the models agree to 30 %, in metres.
    vs30_m_s, vs30_std_m_s
        The time-averaged shear velocity of the top 30 m and its deviation, in m/s.
    vs30_vr36_m_s
        Vs30 from the dispersion curve alone, in m/s: see `vs30_from_vr36`.
    eurocode_class
        The ground type of EN 1998-1:2004.
    bedrock_depth_m, bedrock_depth_std_m
        The depth to bedrock and its deviation, in metres.
    misfit_percent
        The best model's distance from the picks, in per cent.

    Examples
    --------
    >>> Profile(unknown="the longest wavelength is too short").vs30_m_s
    nan
    """

    depth_m: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    """Evenly spaced, down to the depth of investigation."""
    vs_m_s: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    vs_std_m_s: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    investigation_depth_m: float = np.nan
    vs30_m_s: float = np.nan
    vs30_std_m_s: float = np.nan
    vs30_vr36_m_s: float = np.nan
    site_class: str = ""
    """NEHRP's, in its edition of 2003."""
    eurocode_class: str = ""
    asce_class: str = ""
    """Of ASCE/SEI 7-22."""
    bedrock_depth_m: float = np.nan
    bedrock_depth_std_m: float = np.nan
    f0_hz: float = np.nan
    """The resonance of the layers above the depth of investigation."""
    misfit_percent: float = np.nan
    unknown: str = ""
    """Why there is no Vs30."""

    def _in_brief(self) -> str:
        vs30 = f"{self.vs30_m_s:.0f} +/- {self.vs30_std_m_s:.0f} m/s, class {self.site_class}"
        depth = f"; resolved to {self.investigation_depth_m:.0f} m" * bool(len(self.depth_m))
        return f"Vs30 {f'unknown, as {self.unknown}' if self.unknown else vs30}{depth}"
