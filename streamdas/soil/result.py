"""What one earthquake did to the soil along the cable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]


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
