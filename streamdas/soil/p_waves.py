"""Whether an apparent drop could be a P wave's doing.

Soil rings at higher frequencies for P than for S. P's first resonance can then fall a little under
one of S's overtones, which reads as softening. Raising the reference fits such a wave better.
"""

import numpy as np
from numpy.typing import NDArray

from streamdas.soil.reference import Reference, weight_of
from streamdas.soil.shifts import SHIFTS, STEP, Trials, shifting
from streamdas.soil.summary import Summary
from streamdas.soil.trend import Trend

_RAISED = np.arange(SHIFTS[-1] + 2 * STEP, np.log(6.5), STEP)  # a Vp/Vs from 1.4
_SHIFTED = shifting(np.append(SHIFTS, _RAISED))
_MOST_PLACES = 40
_MIN_EXPLAINED = 0.25  # P's resonances may lie above the band, and then nothing fits well


def could_be_p(summary: Summary, reference: Reference, places: NDArray[np.intp]) -> bool:
    """For one stretch of cable."""
    places = places[:: max(len(places) // _MOST_PLACES, 1)]
    weight = weight_of(summary.seconds[places].astype(np.float32)) * (reference.weight[places] > 0)
    trend = Trend(weight, reference.trends)
    event = trend.removed((summary.log_amplitude[places] - reference.filter_edges)[:, None])[:, 0]
    shifted = trend.removed(np.tensordot(reference.resonances[places], _SHIFTED, 1))
    overlap, size = np.matvec(shifted, weight * event), np.matvec(shifted**2, weight)
    fit = Trials(overlap.sum(axis=0), size.sum(axis=0)).fit
    is_poor = 2 * fit.max() < _MIN_EXPLAINED * (weight * event**2).sum()
    return bool(fit.argmax() >= len(SHIFTS) or is_poor)
