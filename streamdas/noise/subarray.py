"""What dispersion is measured from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.noise.autocorrelation import PowerSums
from streamdas.noise.fk import FkSums
from streamdas.noise.one_bit import undistorted
from streamdas.noise.stack import Stack, stack
from streamdas.noise.stacker import Sums
from streamdas.shown import Shown


@dataclass(frozen=True, kw_only=True, eq=False)
class Subarray(Shown):
    """One subarray's rolling stack. Each `Stack` holds this one group.

    Attributes
    ----------
    stack
        The stack of all its windows.
    window_s
        The length of the windows that were correlated, in seconds.
    gauge_length_m
        The gauge length in metres, if it is known.
    fk_frequencies_hz, fk_cycles_per_m
        The axes of `fk`.

    Examples
    --------
    >>> traces, lags_s = np.zeros((1, 3, 5), np.float32), np.arange(-2, 3) / 50
    >>> offsets_m, counts = np.array([[0.0, 4.0, 8.0]]), np.ones((1, 3), np.int32)
    >>> stack = Stack(np.array([50.0]), offsets_m, lags_s, traces, traces, counts)
    >>> Subarray(stack=stack, window_s=30).distance_m
    50.0
    """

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


def subarray(
    substacks: Sequence[Sums],
    group: int,
    lags_s: NDArray[np.float64],
    *,
    window_s: float,
    gauge_length_m: float | None = None,
    fk: FkSums | None = None,
    one_bit_power: PowerSums | None = None,
) -> Subarray:
    """One group of the sub-stacks of subarrays, which are in order of time."""
    own = [
        Sums(**{name: values[group : group + 1] for name, values in vars(one).items()})
        for one in substacks
    ]
    totals = np.cumsum([one.counts.sum() for one in own])
    cut = int(np.abs(totals - totals[-1] / 2).argmin()) + 1
    halves = (own[:cut], own[cut:]) if 0 < totals[cut - 1] < totals[-1] else ()
    stacks = [stack(part, lags_s) for part in (own, *halves)]
    if one_bit_power is not None:
        spectrum = one_bit_power.frequencies_hz, one_bit_power.power[group]
        stacks = [undistorted(one, *spectrum) for one in stacks]
    return Subarray(
        stack=stacks[0],
        parts=tuple(stacks[1:]),
        window_s=window_s,
        gauge_length_m=gauge_length_m,
        fk=None if fk is None else fk.amplitude[group],
        fk_frequencies_hz=None if fk is None else fk.frequencies_hz,
        fk_cycles_per_m=None if fk is None else fk.cycles_per_m,
    )
