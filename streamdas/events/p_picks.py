"""The P arrival at a place where S is known."""

import numpy as np
from scipy import signal

from streamdas.block import Block
from streamdas.times import NS_PER_S, duration_ns, to_ns

BEFORE_ONSET_NS = to_ns(6)
_SETTLING_S, _QUIET_S = 1.0, 1.0
_BEFORE_S_S = 0.25  # so that an S pick that is a little late is not taken for P
_LEAST_LEAD_S = 0.5
_LATE_ONSET_NS = to_ns(1)  # anything earlier was not seen along the cable, and may be a vehicle
_NEAR_M = 30.0
_BAND_HZ = (2.0, 20.0)
_LEAST_POWER_RATIO = 3.0
_RISE_S = 0.5


def pick_p(block: Block, distance_m: float, onset_ns: int, s_ns: int) -> int | None:
    """When the power of the channels near a place steps up before S, or None if it does not.

    The step is the change of variance with the least Akaike criterion (Maeda 1985):
    `k ln var(x[:k]) + (n - k) ln var(x[k:])`. The block begins in the noise before the event.
    """
    rate_hz = float(block.rate_hz)
    s_row = (s_ns - block.start_ns) * rate_hz / NS_PER_S
    near = np.abs(block.layout.distances_m - distance_m) <= _NEAR_M
    traces = block.data[: max(round(s_row - _BEFORE_S_S * rate_hz), 0), near].astype(float)
    settled, quiet, rise = (round(one * rate_hz) for one in (_SETTLING_S, _QUIET_S, _RISE_S))
    if len(traces) < settled + quiet + rise or 0.4 * rate_hz <= 2 * _BAND_HZ[0]:
        return None
    traces = traces[:, np.ptp(traces, axis=0) > 0]  # NaN fails this too
    if not traces.size:
        return None
    band_hz = (_BAND_HZ[0], min(_BAND_HZ[1], 0.4 * rate_hz))
    sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    power = signal.sosfilt(sections, traces - traces[0], axis=0)[settled:] ** 2
    # By the median, so that a noisy channel or a spike on one decides nothing.
    power = np.median(power / np.maximum(power.mean(axis=0), 1e-300), axis=1) + 1e-12
    energy, rows = np.cumsum(power), np.arange(quiet, len(power) - rise // 2)
    before, left = energy[rows - 1] / rows, len(power) - rows
    criterion = rows * np.log(before) + left * np.log((energy[-1] - energy[rows - 1]) / left)
    row = int(rows[criterion.argmin()])
    is_clear = power[row : row + rise].mean() > _LEAST_POWER_RATIO * power[:row].mean()
    if row == quiet or not is_clear or s_row - settled - row < _LEAST_LEAD_S * rate_hz:
        return None
    p_ns = block.start_ns + duration_ns(settled + row, block.rate_hz)
    return p_ns if p_ns >= onset_ns - _LATE_ONSET_NS else None
