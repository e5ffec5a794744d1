"""What is known of a condition: that it is bad, or that it is good.

The third state, not known, is the lack of either. It leaves every alert as it is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.alerts.alert import Alert

_RESIDUAL_PERCENT = 2.0  # what may be left of a drop on ground that has recovered
_SOFT_PERCENT = 4.0  # and what must be ruled out
_SIGMAS = 2.5
_STILL_SOFT_M = 100.0


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A condition was found bad."""

    alert: Alert
    epoch_id: str | None = None
    """It gives the stretch its coordinates."""
    baseline_ns: int = 0
    """Of the soil: only a state against this baseline can show recovery."""
    is_early: bool = False
    """From a record that was still open."""
    cleared_ns: int | None = None
    """Of a failed analysis: when it succeeded after all."""

    @property
    def time_ns(self) -> int:
        return self.alert.time_ns


@dataclass(frozen=True, kw_only=True)
class AllClear:
    """A condition was found good, or a person said that it is."""

    kind: str
    time_ns: int
    start_m: float | None = None
    end_m: float | None = None
    outcome: str = "cleared"
    resolved_ns: int | None = None
    """When it was said, if not at `time_ns`: a person's clock is not the data's."""


@dataclass(frozen=True, kw_only=True, eq=False)
class GroundState:
    """The ground against its long-term baseline, a value for each place. NaN is not known."""

    time_ns: int
    distance_m: NDArray[np.floating]
    state_percent: NDArray[np.floating]
    std_percent: NDArray[np.floating]
    baseline_ns: int

    def shows_recovery(self, start_m: float, end_m: float, drop_percent: float | None) -> bool:
        """Whether most of a stretch is back beyond doubt, and no part of it is still soft.

        Parameters
        ----------
        start_m, end_m
            The stretch, in metres along the cable.
        drop_percent
            The drop that was found there, as a positive number. Two thirds of it must be gone.

        Examples
        --------
        >>> at_m, std = np.arange(0.0, 200, 25), np.full(8, 0.5)
        >>> common = {"time_ns": 0, "distance_m": at_m, "std_percent": std, "baseline_ns": 0}
        >>> [GroundState(state_percent=np.full(8, state), **common).shows_recovery(0, 200, 20)
        ...  for state in (-5.0, np.nan, -0.5)]
        [False, False, True]
        """
        inside = (self.distance_m >= start_m) & (self.distance_m <= end_m)
        if not inside.any():
            return False
        state, doubt = self.state_percent[inside], _SIGMAS * self.std_percent[inside]
        residual = min(_RESIDUAL_PERCENT, (drop_percent or np.inf) / 3)
        back = (state > -residual) & (state - doubt > -_SOFT_PERCENT)
        soft = state + doubt < -residual
        # A layout that now covers only a part of the stretch says nothing of the rest.
        place_m = np.median(np.diff(self.distance_m)) if len(self.distance_m) > 1 else np.inf
        is_mostly_back = back.mean() > 0.5 and back.sum() * place_m > (end_m - start_m) / 2
        return bool(is_mostly_back and not (soft.any() and soft.sum() * place_m >= _STILL_SOFT_M))


Evidence = Finding | AllClear | GroundState
