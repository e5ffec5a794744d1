"""What dispersion is measured from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.noise.stack import Stack


@dataclass(frozen=True, kw_only=True, eq=False)
class Subarray:
    """One subarray's rolling stack. Each `Stack` holds this one group."""

    stack: Stack
    window_s: float
    gauge_length_m: float | None = None
    parts: tuple[Stack, ...] = ()
    """The earlier and the later sub-stacks; none while there is only one."""
    fk: NDArray[np.float32] | None = None
    """`[frequency, wavenumber]`: the noise's own f-k amplitude, for ReMi."""
    fk_frequencies_hz: NDArray[np.float64] | None = None
    fk_cycles_per_m: NDArray[np.float64] | None = None

    @property
    def distance_m(self) -> float:
        return float(self.stack.distances_m[0])
