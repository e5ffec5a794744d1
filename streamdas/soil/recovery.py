"""How the ground heals after strong shaking: by the same step for each tenfold of time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.result import Doubles

_LEAST_POINTS, _LEAST_DECADES = 3, 0.5
_HOUR_S = 3600.0
_STD_FLOOR_PERCENT = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery:
    """dv/v = `after_hour_percent` + `per_decade_percent` x log10(time / 1 h), for each place."""

    after_hour_percent: Doubles
    after_hour_std_percent: Doubles
    per_decade_percent: Doubles
    per_decade_std_percent: Doubles
    healed_days: Doubles
    """When the line reaches the state before the earthquake; NaN unless it clearly rises."""
    n_points: NDArray[np.int64]


def fit_recovery(
    after_s: Doubles, state_percent: Doubles, std_percent: Doubles, before_percent: Doubles
) -> Recovery:
    """From `[time, place]` states at times after the earthquake. NaN is unknown."""
    weight = np.nan_to_num(1 / (std_percent**2 + _STD_FLOOR_PERCENT**2) + 0 * state_percent)
    decades, state = np.log10(after_s / _HOUR_S)[:, None], np.nan_to_num(state_percent)
    points = (weight > 0).sum(axis=0)
    span = np.where(weight > 0, decades, -99).max(axis=0) - np.where(weight > 0, decades, 99).min(
        axis=0
    )
    total = np.where(
        (points >= _LEAST_POINTS) & (span >= _LEAST_DECADES), weight.sum(axis=0), np.nan
    )
    middle, mean = ((weight * one).sum(axis=0) / total for one in (decades, state))
    spread = (weight * (decades - middle) ** 2).sum(axis=0)
    slope = (weight * (decades - middle) * state).sum(axis=0) / spread
    misfit = (weight * (state - mean - slope * (decades - middle)) ** 2).sum(axis=0)
    inflation = np.maximum(misfit / np.maximum(points - 2, 1), 1)
    after_hour, slope_std = mean - slope * middle, np.sqrt(inflation / spread)
    healed = (before_percent - after_hour) / np.where(slope > 2 * slope_std, slope, np.nan)
    return Recovery(
        after_hour_percent=after_hour,
        after_hour_std_percent=np.sqrt(inflation * (1 / total + middle**2 / spread)),
        per_decade_percent=slope,
        per_decade_std_percent=slope_std,
        healed_days=10 ** np.where(healed < 6, healed, np.nan) / 24,
        n_points=points,
    )
