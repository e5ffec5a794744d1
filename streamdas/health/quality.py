"""Which channels are fit to use."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.config import HealthSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.statistics import nan_quantile, running_median

_NEIGHBOURS = 20  # on either side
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
    mean, centred, out = np.zeros(channels), np.zeros(channels + 1), np.zeros((3, channels))
    power, peak, shared = out[0], out[1], out[2]
    for row in data:
        for channel in range(channels):
            mean[channel] += row[channel]
    mean /= rows
    for row in data:
        for channel in range(channels):
            centred[channel] = row[channel] - mean[channel]
        for channel in range(channels):
            size = abs(centred[channel])
            power[channel] += size * size
            peak[channel] = peak[channel] if peak[channel] > size else size
            shared[channel] += centred[channel] * centred[channel + 1]
    power /= rows
    shared /= rows
    return out
