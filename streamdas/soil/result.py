"""What one earthquake did to the soil along the cable."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]


class SoilVerdict(IntEnum):
    """What can be said of a place. The numbers are stored: only ever append."""

    UNKNOWN = 0
    HELD = 1
    POSSIBLE = 2
    SOFTENED = 3


def _absent() -> Any:
    return np.zeros(0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Softening:
    """One value for each place. NaN is unknown."""

    time_ns: int
    library_id: str
    distance_m: Doubles
    dvv_percent: Doubles
    dvv_std_percent: Doubles
    peak_strain: Doubles
    """Unknown if the data are uncalibrated, and a lower bound where they clipped."""
    reference_strain: Doubles
    """The peak strain that three in four of the references stay under."""
    shaking_ratio: Doubles
    """The one over the other, which needs no calibration."""
    references: NDArray[np.int64]
    """How many weak events this one was measured against."""
    unknown: NDArray[np.uint8]
    """An `Unknown`: why there is no dv/v."""
    verdict: NDArray[np.uint8] = field(default_factory=_absent)
    """A `SoilVerdict`."""
    detectable_percent: Doubles = field(default_factory=_absent)
    """The smallest drop that would have counted as softened, as a positive number."""
    f0_hz: Doubles = field(default_factory=_absent)
    """The soil's fundamental resonance at small strain."""
    state_percent: Doubles = field(default_factory=_absent)
    """The ground as the earthquake left it, against its long-term baseline."""
    state_std_percent: Doubles = field(default_factory=_absent)
    baseline_ns: int = 0
    """When that baseline was begun. States of two baselines cannot be compared."""

    def __post_init__(self) -> None:
        places = len(self.distance_m)
        if len(self.verdict) != places:
            object.__setattr__(self, "verdict", np.zeros(places, np.uint8))
        for name in ("detectable_percent", "f0_hz", "state_percent", "state_std_percent"):
            if len(getattr(self, name)) != places:
                object.__setattr__(self, name, np.full(places, np.nan))
