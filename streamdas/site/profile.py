"""What is known of the ground at one place."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """A number that is not resolved is NaN, and a class empty."""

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
