"""The interrogator's common-mode noise: the median along the cable, fitted to each channel.

On a short cable an earthquake is in that median too. It gives itself away by reaching one half of
the cable before the other, which noise of the instrument never does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit

PROBES = 48
"""The channels from which the medians are taken."""
ENERGY, HALVES, LEAD = range(3)
"""Sums of the cable as a whole: the median's energy, both halves', and how one leads the other."""
_LEAST_LEAD_RAD = 0.2
_LEAST_SIGMAS = 6.0


@jit
def sum_products(
    rows: NDArray[np.float32],
    probes: NDArray[np.int64],
    sums: NDArray[np.float32],
    cable: NDArray[np.float32],
) -> None:
    """Each channel's products with itself and with the common mode, and the sums of the cable."""
    sums[:], cable[:] = 0, 0
    own, shared, live = sums[0], sums[1], np.empty(len(probes), np.float32)
    near_before = far_before = np.float32(0)
    for time in range(len(rows)):
        row, count = rows[time], 0
        for probe in probes:
            live[count] = row[probe]
            count += abs(row[probe]) > 0
        near = far = common = np.float32(0)
        if count > 1:
            near, far = median(live[: count // 2]), median(live[count // 2 : count])
            common = median(live[:count])
        for channel in range(len(row)):
            own[channel] += row[channel] * row[channel]
            shared[channel] += row[channel] * common
        cable[ENERGY] += common * common
        cable[HALVES] += near * near + far * far
        cable[LEAD] += near * far_before - far * near_before
        near_before, far_before = near, far


@jit
def median(values: NDArray[np.float32]) -> np.float32:
    """Of a few values, none NaN; NaN of none."""
    return np.float32(
        (ranked(values, (len(values) - 1) // 2) + ranked(values, len(values) // 2)) / 2
    )


@jit
def ranked(values: NDArray[np.float32], rank: int) -> np.float32:
    """`sorted(values)[rank]`. Counting has no branches, so for a few values it beats sorting."""
    for value in values:
        below = equal = np.int32(0)
        for other in range(len(values)):
            below += np.int32(values[other] < value)
            equal += np.int32(values[other] == value)
        if below <= rank < below + equal:
            return np.float32(value)
    return np.float32(np.nan)


@jit
def total(cable: NDArray[np.float32], ticks: NDArray[np.int64], which: int) -> float:
    """One of the cable's sums, over some ticks."""
    result = 0.0
    for tick in ticks:
        result += cable[tick, which]
    return result


@jit
def travels(
    cable: NDArray[np.float32],
    sta_ticks: NDArray[np.int64],
    lta_ticks: NDArray[np.int64],
    lead_per_rad: float,
    cycles: float,
) -> bool:
    """Whether one half has begun to lead the other, by more than their noise could make it seem.

    `cable` is `[tick, sum]` of one band, and `cycles` its width times the STA.
    """
    now = total(cable, sta_ticks, HALVES) / len(sta_ticks)
    before = total(cable, lta_ticks, HALVES) / len(lta_ticks)
    lead = abs(total(cable, sta_ticks, LEAD)) / len(sta_ticks) / lead_per_rad
    return bool(
        lead > _LEAST_LEAD_RAD * now and lead > _LEAST_SIGMAS * math.sqrt(now * before / cycles)
    )


@jit
def fit(
    sums: NDArray[np.float32], ticks: NDArray[np.int64], common: float, least_ticks: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each channel's mean energy left by a least-squares fit of the common mode, and that taken.

    `sums` is `[tick, product, channel]` of one band, and `common` its energy in these ticks.
    """
    channels, zero = sums.shape[2], np.float32(0)
    own, shared = np.zeros(channels, np.float32), np.zeros(channels, np.float32)
    count = np.zeros(channels, np.float32)
    for tick in ticks:
        tick_own, tick_shared = sums[tick, 0], sums[tick, 1]
        for channel in range(channels):
            square, product = tick_own[channel], tick_shared[channel]
            own[channel] += square if square > zero else zero
            shared[channel] += product if square > zero else zero
            count[channel] += np.float32(1) if square > zero else zero
    energy, length, least = np.float32(common + 1e-30), np.float32(len(ticks)), least_ticks
    for channel in range(channels):
        gain = min(max(shared[channel] / energy, zero), np.float32(2))
        taken = gain * (shared[channel] + shared[channel] - gain * energy)
        # A window with ticks missing is less sure, so it is taken to be louder.
        share = length / (count[channel] * count[channel])
        share = share if count[channel] >= least else np.float32(np.nan)
        own[channel] = max(own[channel] - taken, np.float32(1e-6) * own[channel]) * share
        shared[channel] = taken * share
    return own, shared
