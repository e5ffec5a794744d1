"""The interrogator's common-mode noise: the median along the cable, fitted to each channel.

On a short cable an earthquake is in that median too. It gives itself away by reaching one half of
the cable before the other, which noise of the instrument never does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.lanes import (
    LANES,
    Lanes,
    filled,
    greater,
    if_less,
    lesser,
    load_some,
    store_some,
)
from streamdas.dsp.medians import column_medians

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
    length, channels = rows.shape
    common, near, far = _probe_medians(rows, probes)
    for low in range(0, channels, LANES):
        own = shared = filled(0)
        for time in range(length):
            value = load_some(rows, time * channels + low, channels - low)
            own, shared = own + value * value, shared + value * common[time]
        store_some(sums, low, channels - low, own)
        store_some(sums, channels + low, channels - low, shared)
    cable[:] = 0
    for time in range(length):
        cable[ENERGY] += common[time] * common[time]
        cable[HALVES] += near[time] * near[time] + far[time] * far[time]
        if time:
            cable[LEAD] += near[time] * far[time - 1] - far[time] * near[time - 1]


@jit
def _probe_medians(rows: NDArray[np.float32], probes: NDArray[np.int64]) -> NDArray[np.float32]:
    """`[all, near half and far half, time]` of the live probes; 0 where fewer than two are."""
    width, half = len(rows) + -len(rows) % LANES, (len(probes) + 1) // 2
    live = np.full((2 * half, width), np.nan, np.float32)
    for time in range(len(rows)):
        count = place = 0
        for probe in probes:
            count += abs(rows[time, probe]) > 0
        for probe in probes:
            if abs(rows[time, probe]) > 0:
                live[place if place < count // 2 else place - count // 2 + half, time] = rows[
                    time, probe
                ]
                place += 1
        if count < 2:
            live[:, time] = 0
    out = np.empty((3, width), np.float32)
    column_medians(live, 2 * half, width, out[0])
    column_medians(live[:half], half, width, out[1])
    column_medians(live[half:], half, width, out[2])
    return out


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


@inlined
def fit(
    sums: NDArray[np.float32], low: int, ticks: NDArray[np.int64], common: float, least_ticks: int
) -> tuple[Lanes, Lanes]:
    """The mean energy left by a least-squares fit of the common mode, and that taken.

    It is of the channels from `low` on. `sums` is `[tick, product, channel]` of one band, and
    `common` its energy in these ticks.
    """
    channels = sums.shape[2]
    own = shared = count = filled(0)
    for tick in ticks:
        square = load_some(sums, 2 * tick * channels + low, channels - low)
        product = load_some(sums, (2 * tick + 1) * channels + low, channels - low)
        own += if_less(0, square, square, 0)
        shared += if_less(0, square, product, 0)
        count += if_less(0, square, 1, 0)
    energy = common + 1e-30
    gain = lesser(greater(shared / energy, 0), 2)
    taken = gain * (shared + shared - gain * energy)
    # A window with ticks missing is less sure, so it is taken to be louder.
    share = if_less(count, least_ticks, np.nan, len(ticks) / (count * count))
    return greater(own - taken, 1e-6 * own) * share, taken * share
