"""Where a channel records the interrogator and not the ground.

Strain is small in long waves, so at low frequencies self-noise takes over. Divided by the vertical,
it would make a peak wherever the ground is quietest. But it differs between channels that share
no fibre, and long waves do not.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.dsp.statistics import running_median
from streamdas.site.hv.conversion import VelocityConversion
from streamdas.site.hv.spectra import Smoother

_USUAL_GAUGE_M = 10.0
_LONG_WAVE = 0.08  # channels this many wavelengths apart have a coherence of 0.88 or more
_LEAST_COHERENCE = 0.5  # as much noise as signal


def channels_apart(layout: Layout) -> int:
    """The least that leaves two gauges no fibre in common."""
    if layout.channels < 2:
        return 1
    return max(1, math.ceil((layout.gauge_length_m or _USUAL_GAUGE_M) / layout.spacing_m - 0.01))


def coherence(
    spectra: NDArray[np.complexfloating], apart: int, smooth: Smoother
) -> NDArray[np.float64]:
    """`[channel, frequency]`: with the more alike of the channels so far to either side."""
    spectra = spectra.astype(complex)  # powers of strain rate are too small for single precision
    power, pairs = smooth(np.abs(spectra) ** 2), max(len(spectra) - apart, 0)
    shared = smooth((spectra[:pairs] * spectra[apart:].conj()).real)
    both = np.full((2, *power.shape), np.nan)
    with np.errstate(invalid="ignore"):
        both[0, :pairs] = both[1, apart:] = shared / np.sqrt(power[:pairs] * power[apart:])
    best = np.fmax(*both)
    # A channel whose partners are dead is judged by its neighbours.
    return np.where(np.isnan(best), running_median(best.T, 2).T, best)


def drowned(
    mean_coherence: NDArray[np.floating], conversion: VelocityConversion, layout: Layout
) -> NDArray[np.bool_]:
    """The highest frequency at which long waves are not seen, and all below it."""
    apart_m = channels_apart(layout) * layout.spacing_m
    is_long = apart_m * conversion.frequency_hz / conversion.velocity_m_s <= _LONG_WAVE
    return np.logical_or.accumulate((is_long & (mean_coherence < _LEAST_COHERENCE))[::-1])[::-1]
