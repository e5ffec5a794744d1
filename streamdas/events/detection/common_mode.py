"""The interrogator's common-mode noise: the median along the cable, fitted to each channel.

On a short cable an earthquake is in that median too. It gives itself away by reaching one half of
the cable before the other, which noise of the instrument never does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.simd.lane_fft import point
from streamdas.dsp.simd.lanes import LANES, Lanes, filled, greater, if_less, lesser
from streamdas.dsp.simd.medians import column_medians
from streamdas.events.detection.columns import band_pass

PROBES = 48
"""The channels from which the medians are taken."""
Windows = tuple[NDArray[np.int64], NDArray[np.int64]]
"""`[tick, age]`: where the sums of each tick's STA and LTA are kept."""
_ENERGY, _HALVES, _LEAD = range(3)
"""Sums of the cable as a whole: the median's energy, both halves', and how one leads the other."""
_LEAST_LEAD_RAD = 0.2
_LEAST_SIGMAS = 6.0


@jit
def probe_medians(
    traces: NDArray[np.float32],
    probes: int,
    sections: NDArray[np.float32],
    memory: NDArray[np.float32],
) -> NDArray[np.float32]:
    """`[band, all and near half and far half, time]`; 0 where fewer than two probes are live."""
    length, half = traces.shape[1], (probes + 1) // 2
    filtered = np.empty(traces.shape, np.float32)
    out = np.empty((len(sections), 3, length), np.float32)
    live = np.empty((2 * half, length), np.float32)
    values = np.empty(probes, np.float32)
    for band in range(len(sections)):
        for column in range(len(traces)):
            band_pass(traces[column], sections[band], memory[column, band], filtered[column])
        for time in range(length):
            count = 0
            for probe in range(probes):
                values[count] = filtered[probe // LANES, time, probe % LANES]
                count += abs(values[count]) > 0
            for row in range(2 * half):
                live[row, time] = 0 if count < 2 else np.nan
            for place in range(count if count >= 2 else 0):
                row = place if place < count // 2 else place - count // 2 + half
                live[row, time] = values[place]
        column_medians(live, 2 * half, length, out[band, 0])
        column_medians(live[:half], half, length, out[band, 1])
        column_medians(live[half:], half, length, out[band, 2])
    return out


@jit
def follow(
    medians: NDArray[np.float32],
    cable: NDArray[np.float32],
    windows: Windows,
    leads_per_rad: NDArray[np.float64],
    cycles: NDArray[np.float64],
) -> NDArray[np.float64]:
    """`[band, tick, 3]`: the common mode's energy in the STA and the LTA, and whether it is a wave.

    It is one if a half has begun to lead the other, by more than their noise could make it seem.
    `cable` is `[band, slot, sum]`, and `cycles` each band's width times the STA.
    """
    shorts, longs = windows
    size, out = medians.shape[2] // len(shorts), np.empty((len(cable), len(shorts), 3))
    for at in range(len(cable) * len(shorts)):
        band, tick = at // len(shorts), at % len(shorts)
        common, near, far = medians[band, 0], medians[band, 1], medians[band, 2]
        short, long = shorts[tick], longs[tick]
        held, sums = cable[band], cable[band, short[0]]
        sums[_ENERGY] = sums[_HALVES] = sums[_LEAD] = 0
        for time in range(tick * size, (tick + 1) * size):
            sums[_ENERGY] += common[time] * common[time]
            sums[_HALVES] += near[time] * near[time] + far[time] * far[time]
            if time > tick * size:
                sums[_LEAD] += near[time] * far[time - 1] - far[time] * near[time - 1]
        now = _total(held, short, _HALVES) / len(short)
        before = _total(held, long, _HALVES) / len(long)
        lead = abs(_total(held, short, _LEAD)) / len(short) / leads_per_rad[band]
        least = max(_LEAST_LEAD_RAD * now, _LEAST_SIGMAS * math.sqrt(now * before / cycles[band]))
        out[band, tick, 0] = _total(held, short, _ENERGY)
        out[band, tick, 1] = _total(held, long, _ENERGY)
        out[band, tick, 2] = 1.0 * (lead > least)
    return out


@inlined
def _total(cable: NDArray[np.float32], slots: NDArray[np.int64], which: int) -> float:
    result = 0.0
    for slot in slots:
        result += cable[slot, which]
    return result


@inlined
def fit(
    sums: NDArray[np.float32], slots: NDArray[np.int64], tick: int, common: float, least_ticks: int
) -> tuple[Lanes, Lanes]:
    """The mean energy left by a least-squares fit of the common mode, and that taken.

    `sums` is `[slot, product, lane]` of one band, and `common` its energy in the tick's slots.
    """
    own = shared = count = filled(0)
    for age in range(slots.shape[1]):
        square, product = point(sums, slots[tick, age])
        own += if_less(0, square, square, 0)
        shared += if_less(0, square, product, 0)
        count += if_less(0, square, 1, 0)
    energy = common + 1e-30
    gain = lesser(greater(shared / energy, 0), 2)
    taken = gain * (shared + shared - gain * energy)
    # A window with ticks missing is less sure, so it is taken to be louder.
    share = if_less(count, least_ticks, np.nan, slots.shape[1] / (count * count))
    return greater(own - taken, 1e-6 * own) * share, taken * share
