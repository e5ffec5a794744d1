"""Telling a knock on the road from an earthquake, when both reach only a short stretch.

Surface waves in soil lose a factor e in Q·c/(π·f): 80 m at 20 Hz, if Q is 20 and c 250 m/s. So
within a few such lengths a wheel that hits a joint can win a vote, above all where traffic makes
the other cells abstain. But it is light and brief, which leaves it with little below 10 Hz.
"""

import numpy as np
from numpy.typing import NDArray

from streamdas.events.detection.apertures import Apertures

_REACH_M = 250.0  # nothing at the surface is as loud at both ends of this
_LOW_REACH_M = 120.0  # nor of this, at low frequencies, where a load acts only beside itself
LOW_BELOW_HZ = 10.0
_NEARLY_ALL = 0.85


def reaches_far(apertures: Apertures, aperture: int, cells: NDArray[np.int64]) -> bool:
    """Whether these cells, counted within the aperture, span more than a knock can."""
    return _span_m(apertures, aperture, cells) >= _REACH_M


def is_local(
    apertures: Apertures, aperture: int, ratios: NDArray[np.float64], low_bands: NDArray[np.bool_]
) -> bool:
    """Whether an onset on a short stretch lacks both signs of a distant source.

    They are that it reached nearly every live cell, or that it has low frequencies over a fair
    length. `ratios` is `[band, cell]`: the largest STA/LTA since the onset, over its threshold.
    """
    risen, live = ratios >= 1, np.isfinite(ratios).any(axis=0)
    if risen.sum(axis=1).max() >= _NEARLY_ALL * live.sum():
        return False
    least_m = min(_LOW_REACH_M, apertures.lengths_m[aperture] / 2)
    return not any(
        band.sum() >= live.sum() / 3 and _span_m(apertures, aperture, band.nonzero()[0]) >= least_m
        for band in risen[low_bands]
    )


def _span_m(apertures: Apertures, aperture: int, cells: NDArray[np.int64]) -> float:
    """Without the outermost on either side, which may have risen by chance."""
    along = apertures.along[aperture, cells[1:-1]]
    return float((along[-1] - along[0]) * apertures.lengths_m[aperture]) if len(along) else 0.0
