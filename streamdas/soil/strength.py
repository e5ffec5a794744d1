"""Where an event is too strong to be a reference, and where it may leave the ground softened.

Weak and strong are mostly relative, so that the rules hold for any unit of amplitude.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import PLACE_M
from streamdas.config import Settings
from streamdas.dsp.statistics import running_mean, running_median
from streamdas.soil.result import Softening, SoilVerdict
from streamdas.soil.summary import Summary
from streamdas.soil.verdicts import is_shaken, judge
from streamdas.unknown import Unknown

LASTING_FACTOR = 4.0
"""From this many times `strong_ratio`, size alone is enough to wait for a recovery."""
_REACH_PLACES = 10  # Strength is judged over 500 m, which one vehicle cannot sway.
_REACH_M = 2 * _REACH_PLACES * PLACE_M
_SOFTENED_SIGMAS, _SOFTENED_PERCENT = 3.0, 2.0
_CREDIBLE_STRAIN = 1e-3  # No interrogator follows more: the unit is wrong, so only ratios count.


def strength(peak: NDArray[Any], usual: NDArray[Any], settings: Settings) -> NDArray[Any]:
    """Above 1, an event is too strong to be a reference."""
    return running_median(peak / usual, _REACH_PLACES) / settings.softening.strong_ratio


def is_softened(softening: Softening) -> NDArray[np.bool_]:
    """On or near ground that is clearly slower than its reference."""
    state, std = softening.state_percent, softening.state_std_percent
    if not softening.sightings.size and np.isnan(state).all():  # the first release had only dv/v
        state, std = softening.dvv_percent, softening.dvv_std_percent
    least = np.maximum(_SOFTENED_SIGMAS * std, _SOFTENED_PERCENT)
    return _near(state < -least, softening.distance_m)


def needs_recovery(
    summary: Summary, softening: Softening | None, usual: NDArray[Any], settings: Settings
) -> NDArray[np.bool_]:
    """Where an event clipped, was far stronger than `usual`, or softened the ground."""
    clipped = (summary.unknown == Unknown.CLIPPED).astype(float)
    lasting = running_mean(clipped, summary.distance_m, _REACH_M) > 0.5
    lasting |= strength(summary.peak, usual, settings) > LASTING_FACTOR
    if summary.calibrated:
        strain = running_median(summary.peak, _REACH_PLACES)
        lasting |= (strain >= settings.alerts.strong_strain) & (strain < _CREDIBLE_STRAIN)
    if softening is not None:
        # The first release stored no verdicts.
        verdict = (
            softening.verdict if softening.verdict.any() else judge(softening, settings.alerts)
        )
        likely = softening.dvv_percent < -settings.alerts.min_drop_percent * 2
        likely &= (verdict == SoilVerdict.POSSIBLE) & is_shaken(softening, settings.alerts)
        lasting |= _near(likely | (verdict == SoilVerdict.SOFTENED), summary.distance_m)
    return lasting


def _near(hit: NDArray[np.bool_], distance_m: NDArray[np.float64]) -> NDArray[np.bool_]:
    return running_mean(hit.astype(float), distance_m, _REACH_M) > 0
