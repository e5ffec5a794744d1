"""Filtering sixteen channels at a time, straight from a `[time, channel]` record.

A band's strain rate and its strain share one complex transform, as its two parts. No two channels
do, so a loud one cannot leak into a quiet one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, inlined, jit
from streamdas.dsp.simd.lane_fft import WIDTH, LaneFft, point, set_point
from streamdas.dsp.simd.lanes import LANES, Lanes, filled, greater, if_equal, load, load_some, store
from streamdas.dsp.spectra import butterworth_gain

_EDGE_S = 0.5
_MOST_PHASES = 31  # with more, SciPy's transform is the faster


@dataclass(frozen=True, eq=False)
class Points:
    """Complex values of sixteen channels. Number n is `values[rows[n]]`, real parts first."""

    values: NDArray[np.float32]
    rows: NDArray[np.int64]


def edge_taper(length: int, edge: int) -> NDArray[np.float32]:
    taper = np.ones(length, np.float32)
    taper[:edge] = np.sin(np.pi / 2 * (np.arange(edge) + 0.5) / max(edge, 1)) ** 2
    taper[length - edge :] *= taper[:edge][::-1].copy()
    return taper


class Windows:
    """Spectra of `rows` samples without their mean, tapered at the ends, with zeros for NaN."""

    def __init__(self, rows: int, rate_hz: float, padded: int | None = None) -> None:
        self.length = padded or rows
        self.frequency_hz = np.fft.rfftfreq(self.length, 1 / rate_hz)
        self._fft = LaneFft(self.length)
        self._taper = edge_taper(rows, min(round(_EDGE_S * rate_hz), rows // 2))
        self.samples = aligned_zeros(rows, LANES)
        """The latest windows as they were cut, NaN beyond the record."""

    def spectra(self, data: NDArray[np.float32], first: int, starts: NDArray[np.int64]) -> Points:
        """Of the channels from `first`, one for each start. They hold until the next call."""
        _cut(data, first, starts, self.samples)
        _centre(self.samples, self._taper, self._fft.points)
        self._fft.transform()
        return Points(self._fft.points, self._fft.rows)


class Synthesis:
    """`length` complex samples from a real trace's spectrum, with a gain on either side of zero.

    A length with a large prime factor is made as that many interleaved phases.
    """

    def __init__(
        self,
        length: int,
        positive: NDArray[np.floating],
        negative: NDArray[np.floating],
        scratch: NDArray[np.float32] | None = None,
    ) -> None:
        phases = length
        for radix in (2, 3, 5):
            while phases % radix == 0:
                phases //= radix
        phases = phases if phases <= _MOST_PHASES else 1
        self._fft = LaneFft(length // phases)
        bins = np.arange(min(len(positive), length // 2 + 1))
        gains = np.stack([positive[bins], negative[bins]], 1)
        gains[2 * bins % length == 0] /= 2  # these are on both sides
        self._gains = gains.astype(np.float32)
        turns = np.exp(2j * np.pi * np.outer(np.arange(phases), bins) / length)
        self._turns = np.stack([turns.real, turns.imag], 2).astype(np.float32)
        values = aligned_zeros(length, WIDTH) if scratch is None else scratch[:length]
        self._phases = np.split(values, phases)
        rows = self._fft.rows[:, None] + length // phases * np.arange(phases)
        self._out = Points(values, rows.ravel())

    def __call__(self, spectra: Points) -> Points:
        """The result holds until the scratch is next used."""
        for points, turns in zip(self._phases, self._turns, strict=True):
            self._fft.points = points
            _fold(spectra.values, spectra.rows, self._gains, turns, points)
            self._fft.transform()
        return self._out


class BandPass(Synthesis):
    """Strain rate as the real part, and strain over `strain_unit` as the imaginary one."""

    def __init__(
        self,
        windows: Windows,
        band_hz: tuple[float, float],
        length: int,
        scratch: NDArray[np.float32] | None = None,
    ) -> None:
        frequency_hz, middle_hz = windows.frequency_hz, np.sqrt(band_hz[0] * band_hz[1])
        self.strain_unit = 1 / (2 * np.pi * middle_hz)  # which makes the two parts alike in size
        gain = butterworth_gain(frequency_hz, band_hz) / windows.length
        integral = np.append(0, middle_hz / frequency_hz[1:])
        super().__init__(length, gain * (1 + integral), gain * (1 - integral), scratch)


@jit
def _cut(
    data: NDArray[np.float32], first: int, starts: NDArray[np.int64], out: NDArray[np.float32]
) -> None:
    """Whole rows are fetched first, as their waits for memory then overlap."""
    low, high = min(starts), max(starts)
    rows = out if low == high else np.empty((high - low + len(out), LANES), np.float32)
    for at in range(len(rows)):
        value = filled(np.nan)
        if 0 <= low + at < len(data):
            value = load_some(data, (low + at) * data.shape[1] + first, len(starts))
        store(rows, at * LANES, value)
    for at in range(0 if low == high else len(out)):
        for lane in range(len(starts)):
            out[at, lane] = rows[np.uint64(starts[lane] - low + at), lane]


@jit
def _centre(
    samples: NDArray[np.float32], taper: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    zero = mean = filled(0)
    for _ in range(2):  # the second round takes out what the first one's sum lost to rounding
        total = count = zero
        for at in range(len(samples)):
            value = load(samples, at * LANES)
            total += if_equal(value, value, value - mean, 0)
            count += if_equal(value, value, 1, 0)
        mean += total / greater(count, 1)
    for at in range(len(samples)):
        value = load(samples, at * LANES)
        set_point(out, at, if_equal(value, value, (value - mean) * taper[at], 0), zero)
    for at in range(len(samples) * WIDTH, out.size, LANES):
        store(out, at, zero)


@jit
def _fold(
    spectra: NDArray[np.float32],
    rows: NDArray[np.int64],
    gains: NDArray[np.float32],
    turns: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """Alias both sides of a spectrum into `out`, mirrored so that a forward FFT inverts it."""
    length = len(out)
    for up in range(length // 2 + 1):
        down = length - up
        a, b, c, d = _aliases(spectra, rows, gains, turns, up, length)
        if up == 0 or up == down:
            set_point(out, up, a + c, b - d)
        else:
            e, f, g, h = _aliases(spectra, rows, gains, turns, down, length)
            set_point(out, up, c + e, f - d)
            set_point(out, down, a + g, b - h)


@inlined
def _aliases(
    spectra: NDArray[np.float32],
    rows: NDArray[np.int64],
    gains: NDArray[np.float32],
    turns: NDArray[np.float32],
    first: int,
    step: int,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The sum of some turned bins under the positive side's gains, then under the negative's."""
    a = b = c = d = filled(0)
    while first < len(gains):
        k = np.uint64(first)
        (x, y), cos, sin = point(spectra, rows[k]), turns[k, 0], turns[k, 1]
        x, y = x * cos - y * sin, x * sin + y * cos
        a, b = a + gains[k, 0] * x, b + gains[k, 0] * y
        c, d = c + gains[k, 1] * x, d + gains[k, 1] * y
        first += step
    return a, b, c, d
