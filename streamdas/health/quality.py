"""Which channels are fit to use."""

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch
from streamdas.cable import PLACE_M, Layout
from streamdas.config import HealthSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.simd.lanes import LANES, greater, lesser, load, load_some, store
from streamdas.dsp.simd.medians import neighbours_median
from streamdas.dsp.statistics import nan_mean, nan_quantile, running_median
from streamdas.health.status import Status

_NEIGHBOURS = 20  # on either side
_ROWS = 10  # summed in registers
POWER, PEAK, SHARED = range(3)
HEARD_SHARE = 0.25
"""With less `shared_motion`, nothing shows that a channel hears more than its instrument."""
_QUIET_RATIO, _STEADY_RATIO = 0.5, 1.5


def classify(
    rms: NDArray[np.floating], spiking: NDArray[np.bool_], settings: HealthSettings
) -> NDArray[np.uint8]:
    """Ok, dead or noisy. Ground and traffic change along a cable, so neighbours set the norm."""
    alive = rms > 0
    levels = np.where(alive, rms, np.nan)
    usual_rms = neighbours_median(levels, _NEIGHBOURS)
    # Inside a long dead stretch the neighbours are dead too.
    norm = np.fmax(usual_rms, nan_quantile(levels, 0.5) / 10)
    status = np.zeros(len(rms), np.uint8)
    status[spiking | (rms > settings.noisy_ratio * usual_rms)] = Status.NOISY
    status[~alive | (rms < settings.dead_ratio * norm)] = Status.DEAD
    return status


def shared_motion(coherence: NDArray[np.floating], layout: Layout) -> NDArray[np.float64]:
    """The correlation with the next channel, from 0 for the instrument's noise to 1, over a place.

    Channels closer than a gauge length share that part of the fibre, and so of its noise.
    """
    overlap = max(1 - layout.spacing_m / layout.gauge_length_m, 0) if layout.gauge_length_m else 0
    reach = int(np.clip(np.nan_to_num(PLACE_M / 2 / layout.spacing_m), 2, _NEIGHBOURS))
    return np.asarray(running_median((np.abs(coherence) - overlap) / (1 - overlap), reach), float)


def are_uncoupled(
    power: NDArray[np.floating], coherence: NDArray[np.floating], epoch: Epoch
) -> NDArray[np.bool_]:
    """Channels that give only the instrument's noise, while most of the cable hears the ground.

    `power` is `[second, channel]`. Short waves are not shared either, so a channel must also be as
    steady as white noise, and either quieter than those that hear or plainly unlike them.
    On a quiet cable nothing can be told.
    """
    shared = shared_motion(coherence, epoch.layout)
    is_heard = shared > HEARD_SHARE
    if is_heard.sum() <= max(np.isfinite(shared).sum() / 2, 5):
        return np.zeros(len(shared), bool)
    mean = nan_mean(power, 0).astype(float)
    is_quiet = mean < _QUIET_RATIO**2 * nan_quantile(mean[is_heard], 0.5)
    scatter = np.sqrt(nan_mean((power / np.where(mean > 0, mean, np.nan) - 1) ** 2, 0))
    is_steady = running_median(scatter, 5) < _STEADY_RATIO * np.sqrt(2 / float(epoch.rate_hz))
    is_unlike = shared < np.median(shared[is_heard]) - HEARD_SHARE
    return np.asarray((shared <= HEARD_SHARE) & is_steady & (is_quiet | is_unlike))


def spikes(peak: NDArray[np.floating], settings: HealthSettings) -> NDArray[np.bool_]:
    """Peaks that the nearest channels do not share, as they would any wave."""
    return peak > 2 * settings.noisy_ratio * neighbours_median(np.where(peak > 0, peak, np.nan), 5)


def usable_channels(window: Block, settings: HealthSettings) -> NDArray[np.bool_]:
    """The channels that are ok, and whole, all through a window."""
    found = moments(window.data)
    return are_usable(np.sqrt(found[POWER]), found[PEAK], settings) & ~window.clipped


def are_usable(
    rms: NDArray[np.floating], peak: NDArray[np.floating], settings: HealthSettings
) -> NDArray[np.bool_]:
    return np.asarray(classify(rms, spikes(peak, settings), settings) == Status.OK)


@jit
def moments(data: NDArray[np.float32]) -> NDArray[np.float64]:
    """About each channel's mean: its power, its peak, and its mean product with the next channel.

    All are NaN for a channel that holds one.
    """
    rows, channels = data.shape
    # One pass in float32, about the first sample, which keeps an offset from swamping the sums.
    width = channels + LANES
    sums = np.zeros((5, width), np.float32)
    for some in range(0, rows, _ROWS):
        for low in range(0, channels, LANES):
            left = channels - low
            first, first_beside = load_some(data, low, left), load_some(data, low + 1, left - 1)
            total, squares = load(sums, low), load(sums, width + low)
            products = load(sums, 2 * width + low)
            least, most = load(sums, 3 * width + low), load(sums, 4 * width + low)
            for row in range(some, min(some + _ROWS, rows)):
                step = load_some(data, row * channels + low, left) - first
                products += step * (
                    load_some(data, row * channels + low + 1, left - 1) - first_beside
                )
                total, squares = total + step, squares + step * step
                least, most = lesser(least, step), greater(most, step)
            for kind, value in enumerate((total, squares, products, least, most)):
                store(sums, kind * width + low, value)
    out = np.empty((3, channels))
    for at in range(channels):
        mean, beside = sums[0, at] / rows, sums[0, at + 1] / rows
        out[POWER, at] = abs(sums[1, at] / rows - mean * mean)
        out[PEAK, at] = max(sums[4, at] - mean, mean - sums[3, at]) if mean == mean else np.nan
        out[SHARED, at] = sums[2, at] / rows - mean * beside
    return out
