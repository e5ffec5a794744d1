"""The phase autocorrelation of the sign of sixteen traces."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.simd.lane_fft import WIDTH, LaneFft, point, set_point
from streamdas.dsp.simd.lanes import (
    LANES,
    Lanes,
    absolute,
    filled,
    greater,
    if_less,
    load,
    root,
    store,
)
from streamdas.events.filtering import Points, Synthesis, edge_taper

_TAPER_SHARE = 0.05
_BLOCK = 4  # samples that stay in registers through all lags


class PhaseAcf:
    """For traces of one length. It overwrites both scratch arrays, of `room(...)` points each."""

    def __init__(
        self, length: int, traces_scratch: NDArray[np.float32], own_scratch: NDArray[np.float32]
    ) -> None:
        padded = fft.next_fast_len(length, real=True)
        self._taper = edge_taper(length, round(_TAPER_SHARE * length))
        self._fft, self._phases = LaneFft(padded), own_scratch
        self._fft.points = own_scratch[:padded]
        gain = np.full(padded // 2 + 1, 2 / padded)
        self._analytic = Synthesis(padded, gain, 0 * gain, traces_scratch)

    @staticmethod
    def room(length: int, lags: int) -> int:
        return int(fft.next_fast_len(length, real=True)) + lags + _BLOCK

    def __call__(self, traces: Points, out: NDArray[np.float32], peak: NDArray[np.float32]) -> None:
        """Of the real parts, into `out[lag, lane]`. `peak` gets the largest imaginary part."""
        _signs(traces.values, traces.rows, self._taper, self._fft.points, peak)
        self._fft.transform()
        analytic = self._analytic(Points(self._fft.points, self._fft.rows))
        _correlate(analytic.values, analytic.rows[: len(self._taper)], self._phases, out)


@jit
def _signs(
    traces: NDArray[np.float32],
    rows: NDArray[np.int64],
    taper: NDArray[np.float32],
    out: NDArray[np.float32],
    peak: NDArray[np.float32],
) -> None:
    zero = total = largest = filled(0)
    for at in range(len(rows)):
        real, imaginary = point(traces, rows[at])
        sign = if_less(0, real, 1, if_less(real, 0, -1, real))
        set_point(out, at, sign, zero)
        total, largest = total + sign, greater(absolute(imaginary), largest)
    store(peak, 0, largest)
    mean = total / len(rows)
    for at in range(len(rows)):
        store(out, at * WIDTH, (load(out, at * WIDTH) - mean) * taper[at])
    for at in range(len(rows), len(out)):
        set_point(out, at, zero, zero)


@inlined
def _block(phases: NDArray[np.float32], at: int) -> tuple[Lanes, ...]:
    return point(phases, at) + point(phases, at + 1) + point(phases, at + 2) + point(phases, at + 3)


@jit
def _correlate(
    analytic: NDArray[np.float32],
    rows: NDArray[np.int64],
    phases: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """The real part of the autocorrelation of z / |z|, with zeros beyond the window."""
    length, zero = len(rows), filled(0)
    for at in range(length):
        x, y = point(analytic, rows[at])
        scale = 1 / (root(x * x + y * y) + 1e-20)
        set_point(phases, at, x * scale, y * scale)
    for at in range(length, length + len(out) + _BLOCK):
        set_point(phases, at, zero, zero)
    for lag in range(len(out)):
        store(out, lag * LANES, zero)
    for at in range(0, length, _BLOCK):
        a, b, c, d, e, f, g, h = s, t, u, v, w, x, y, z = _block(phases, at)
        for lag in range(len(out)):
            total = a * s + b * t + c * u + d * v + e * w + f * x + g * y + h * z
            store(out, lag * LANES, load(out, lag * LANES) + total)
            (s, t, u, v, w, x), (y, z) = (u, v, w, x, y, z), point(phases, at + lag + _BLOCK)
    for lag in range(len(out)):
        store(out, lag * LANES, load(out, lag * LANES) / length)
