"""Which channels are fit to use."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.config import HealthSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.statistics import nan_quantile, running_median

_NEIGHBOURS = 20  # on either side
_TILE = 1024
POWER, PEAK, SHARED = range(3)


class Status(IntEnum):
    """The numbers are stored: only ever append."""

    OK = 0
    DEAD = 1
    NOISY = 2
    CLIPPED = 3
    EXCLUDED = 4


def classify(
    rms: NDArray[np.floating], spiking: NDArray[np.bool_], settings: HealthSettings
) -> NDArray[np.uint8]:
    """Ok, dead or noisy. Ground and traffic change along a cable, so neighbours set the norm."""
    alive = rms > 0
    levels = np.where(alive, rms, np.nan)
    usual_rms = running_median(levels, _NEIGHBOURS)
    # Inside a long dead stretch the neighbours are dead too.
    norm = np.fmax(usual_rms, nan_quantile(levels, 0.5) / 10)
    status = np.zeros(len(rms), np.uint8)
    status[spiking | (rms > settings.noisy_ratio * usual_rms)] = Status.NOISY
    status[~alive | (rms < settings.dead_ratio * norm)] = Status.DEAD
    return status


def spikes(peak: NDArray[np.floating], settings: HealthSettings) -> NDArray[np.bool_]:
    """Peaks that the nearest channels do not share, as they would any wave."""
    return peak > 2 * settings.noisy_ratio * running_median(np.where(peak > 0, peak, np.nan), 5)


def usable_channels(window: Block, settings: HealthSettings) -> NDArray[np.bool_]:
    """The channels that are ok, and whole, all through a window."""
    found = moments(window.data)
    status = classify(np.sqrt(found[POWER]), spikes(found[PEAK], settings), settings)
    return np.asarray((status == Status.OK) & ~window.clipped)


@jit
def moments(data: NDArray[np.float32]) -> NDArray[np.float64]:
    """About each channel's mean: its power, its peak, and its mean product with the next channel.

    All are NaN for a channel that holds one.
    """
    rows, channels = data.shape
    # One pass in float32, about the first sample, which keeps an offset from swamping the sums.
    sums, step = np.zeros((5, channels), np.float32), np.zeros(_TILE + 1, np.float32)
    for low in range(0, channels, _TILE):
        high = min(low + _TILE, channels)
        total, squares, products = sums[0, low:high], sums[1, low:high], sums[2, low:high]
        least, most, first = sums[3, low:high], sums[4, low:high], data[0, low : high + 1]
        step[:] = 0
        for row in range(rows):
            now = data[row, low : high + 1]
            for at in range(len(now)):
                step[at] = now[at] - first[at]
            for at in range(high - low):
                total[at] += step[at]
                squares[at] += step[at] * step[at]
                products[at] += step[at] * step[at + 1]
            for at in range(high - low):
                least[at] = step[at] if step[at] < least[at] else least[at]
                most[at] = step[at] if step[at] > most[at] else most[at]
    out = np.empty((3, channels))
    for at in range(channels):
        mean, beside = sums[0, at] / rows, sums[0, at + 1] / rows if at + 1 < channels else 0
        out[POWER, at] = abs(sums[1, at] / rows - mean * mean)
        out[PEAK, at] = max(sums[4, at] - mean, mean - sums[3, at]) if mean == mean else np.nan
        out[SHARED, at] = sums[2, at] / rows - mean * beside
    return out
