"""The S arrival along the cable, taken as the strongest rise in shaking."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal

from streamdas.dsp.statistics import nan_quantile

_BAND_HZ = (1.0, 8.0)
_STRETCH_M = 150.0
_STEP_S = 0.1
_RISE_S = 2.0
_MIN_VELOCITY_M_S = 1000.0
_FIT_REACH = 8  # stretches on either side


def pick_s(
    traces: NDArray[np.float32],
    usable: NDArray[np.bool_],
    distance_m: NDArray[np.float64],
    rate_hz: float,
    first_row: int,
) -> NDArray[np.float64]:
    """The fractional row of S at every place, from the usable ones of `[place, time]` traces."""
    places = np.flatnonzero(usable)
    stretch = (distance_m[places] - distance_m[places[0]]) // _STRETCH_M
    stretches = np.split(places, np.flatnonzero(np.diff(stretch)) + 1)
    centres_m = np.array([distance_m[members].mean() for members in stretches])
    band_hz = (_BAND_HZ[0], min(_BAND_HZ[1], 0.4 * rate_hz))
    sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    power = np.array([_shared_power(traces[members], sections) for members in stretches])

    step, reach = max(1, round(_STEP_S * rate_hz)), round(_RISE_S * rate_hz)
    rows = np.arange(first_row, traces.shape[1], step)
    leaps = np.ceil(np.diff(centres_m) / _MIN_VELOCITY_M_S * rate_hz / step).astype(int)
    rough = rows[_best_path(_rise(power, rows, reach), leaps)]
    # Not so far back as to find P.
    firsts = np.maximum(rough - reach, (first_row + rough) // 2)
    onsets = [
        _change_point(own, a, b, reach) for own, a, b in zip(power, firsts, rough, strict=True)
    ]
    return _fit_moveout(centres_m, np.array(onsets, float), distance_m)


def _shared_power(
    traces: NDArray[np.float32], sections: NDArray[np.float64]
) -> NDArray[np.float32]:
    """The power of a stretch through time, in which no loud place outvotes the others."""
    power = signal.sosfilt(sections, np.nan_to_num(traces)) ** 2
    power /= power.mean(axis=1, keepdims=True) + np.finfo(float).tiny
    return np.asarray(power.mean(axis=0), np.float32)


def _rise(power: NDArray[np.float32], rows: NDArray[np.int64], reach: int) -> NDArray[np.float64]:
    """The energy after each row less that before it, `[stretch, row]`."""
    energy = np.cumsum(power, axis=1, dtype=float)
    after = energy[:, np.minimum(rows + reach, power.shape[1] - 1)] - energy[:, rows]
    before = energy[:, rows] - energy[:, np.maximum(rows - reach, 0)]
    return np.asarray(after - before)


def _best_path(score: NDArray[np.float64], leaps: NDArray[np.int64]) -> NDArray[np.int64]:
    """One column for each row with the largest total, moving by at most `leaps` (Viterbi)."""
    total = score.copy()
    for index, leap in enumerate(leaps):
        padded = np.pad(total[index], leap, constant_values=-np.inf)
        total[index + 1] += sliding_window_view(padded, 2 * leap + 1).max(axis=1)
    path = np.full(len(score), total[-1].argmax())
    for index in reversed(range(len(leaps))):
        first = max(path[index + 1] - leaps[index], 0)
        path[index] = first + total[index, first : path[index + 1] + leaps[index] + 1].argmax()
    return path


def _change_point(power: NDArray[np.float32], first: int, row: int, reach: int) -> int:
    """Where the variance rises between `first` and the peak that follows `row` (Akaike)."""
    peak = row + int(power[row : row + reach + reach // 4].argmax())
    piece = power[first : peak + reach // 10].astype(float)
    if len(piece) < 2 or not piece.any():
        return row
    energy = np.cumsum(piece + 1e-3 * piece.mean())
    before = np.arange(1, len(piece))
    after = len(piece) - before
    early, late = energy[:-1] / before, (energy[-1] - energy[:-1]) / after
    cost = np.where(late > early, before * np.log(early) + after * np.log(late), np.inf)
    return first + 1 + int(cost.argmin())


def _fit_moveout(
    centres_m: NDArray[np.float64], rows: NDArray[np.float64], distance_m: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Robust lines through neighbouring picks (repeated medians), carried to the ends."""
    count = min(2 * _FIT_REACH + 1, len(rows))
    if count == 1:
        return np.full(len(distance_m), rows[0])
    first = np.clip(np.arange(len(rows)) - _FIT_REACH, 0, len(rows) - count)
    near = first[:, None] + np.arange(count)
    x_m, y = centres_m[near] - centres_m[:, None], rows[near]
    with np.errstate(invalid="ignore"):
        slopes = (y[:, :, None] - y[:, None]) / (x_m[:, :, None] - x_m[:, None])
    slope = np.median(nan_quantile(slopes, 0.5), axis=1)
    fitted = np.median(y - slope[:, None] * x_m, axis=1)
    before_m = np.minimum(distance_m - centres_m[0], 0)
    beyond_m = np.maximum(distance_m - centres_m[-1], 0)
    return np.interp(distance_m, centres_m, fitted) + slope[0] * before_m + slope[-1] * beyond_m
