"""Sixteen complex FFTs side by side, a few times faster than SciPy's on `[time, channel]` data.

A row of 32 channels is one point: sixteen real parts, then sixteen imaginary ones. So two real
traces share a transform. With Z its spectrum, theirs are::

    (Z[k] + conj(Z[-k])) / 2    and    (Z[k] - conj(Z[-k])) / 2i
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.dsp.jit import aligned_zeros, inlined, jit
from streamdas.dsp.simd.lanes import LANES, Lanes, load, store

WIDTH = 2 * LANES
_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_FIFTH, _COS_TWO_FIFTHS = math.cos(2 * math.pi / 5), math.cos(4 * math.pi / 5)
_SIN_FIFTH, _SIN_TWO_FIFTHS = math.sin(2 * math.pi / 5), math.sin(4 * math.pi / 5)


class LaneFft:
    """Fill `points`, and `transform` them in place. Bin k is then in row `rows[k]`.

    There is no inverse: sample t of that, times the length, is in row `rows[-t]`.
    """

    def __init__(self, length: int) -> None:
        self.points = aligned_zeros(length, WIDTH)
        radices, rest = [], length
        for radix in (5, 3, 4, 2):
            while rest % radix == 0:
                radices.append(radix)
                rest //= radix
        self._radices = np.array(radices, np.int64) if rest == 1 else None
        self.rows = np.arange(length).reshape(radices if rest == 1 else -1).T.ravel()
        angles_rad = -2 * np.pi * np.arange(length) / length
        self._turns = np.stack([np.cos(angles_rad), np.sin(angles_rad)], 1).astype(np.float32)

    def transform(self) -> None:
        points = self.points
        if self._radices is not None:
            _transform(points, self._radices, self._turns)
        else:  # the length has a prime factor above 5
            spectra = fft.fft(points[:, :LANES] + 1j * points[:, LANES:], axis=0)
            points[:, :LANES], points[:, LANES:] = spectra.real, spectra.imag


@jit
def _transform(
    points: NDArray[np.float32], radices: NDArray[np.int64], turns: NDArray[np.float32]
) -> None:
    """Decimation in frequency: each pass cuts every transform into `radix` shorter ones."""
    length = len(points)
    for radix in radices:
        step, apart = len(points) // length, length // radix
        for first in range(0, len(points), length):
            if radix == 5:
                _fifths(points, first, apart, turns, step)
            elif radix == 4:
                _quarters(points, first, apart, turns, step)
            elif radix == 3:
                _thirds(points, first, apart, turns, step)
            else:  # only ever last, so with nothing to turn
                (a, b), (c, d) = point(points, first), point(points, first + 1)
                set_point(points, first, a + c, b + d)
                set_point(points, first + 1, a - c, b - d)
        length = apart


@inlined
def point(points: NDArray[np.float32], row: int) -> tuple[Lanes, Lanes]:
    return load(points, row * WIDTH), load(points, row * WIDTH + LANES)


@inlined
def set_point(points: NDArray[np.float32], row: int, real: Lanes, imaginary: Lanes) -> None:
    store(points, row * WIDTH, real)
    store(points, row * WIDTH + LANES, imaginary)


@inlined
def _set_turned(
    points: NDArray[np.float32], row: int, x: Lanes, y: Lanes, turns: NDArray[np.float32], by: int
) -> None:
    cos, sin = turns[np.uint64(by), 0], turns[np.uint64(by), 1]
    set_point(points, row, x * cos - y * sin, x * sin + y * cos)


@inlined
def _sum_and_difference(
    points: NDArray[np.float32], one: int, other: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    (a, b), (c, d) = point(points, one), point(points, other)
    return a + c, b + d, a - c, b - d


@inlined
def _thirds(
    points: NDArray[np.float32], first: int, apart: int, turns: NDArray[np.float32], step: int
) -> None:
    for n in range(apart):
        at, by = first + n, n * step
        x, y = point(points, at)
        sum_x, sum_y, less_x, less_y = _sum_and_difference(points, at + apart, at + 2 * apart)
        set_point(points, at, x + sum_x, y + sum_y)
        x, y, u, v = x - 0.5 * sum_x, y - 0.5 * sum_y, _SIN_THIRD * less_y, _SIN_THIRD * less_x
        _set_turned(points, at + apart, x + u, y - v, turns, by)
        _set_turned(points, at + 2 * apart, x - u, y + v, turns, 2 * by)


@inlined
def _quarters(
    points: NDArray[np.float32], first: int, apart: int, turns: NDArray[np.float32], step: int
) -> None:
    for n in range(apart):
        at, by = first + n, n * step
        even_x, even_y, x, y = _sum_and_difference(points, at, at + 2 * apart)
        odd_x, odd_y, v, u = _sum_and_difference(points, at + apart, at + 3 * apart)
        set_point(points, at, even_x + odd_x, even_y + odd_y)
        _set_turned(points, at + apart, x + u, y - v, turns, by)
        _set_turned(points, at + 2 * apart, even_x - odd_x, even_y - odd_y, turns, 2 * by)
        _set_turned(points, at + 3 * apart, x - u, y + v, turns, 3 * by)


@inlined
def _fifths(
    points: NDArray[np.float32], first: int, apart: int, turns: NDArray[np.float32], step: int
) -> None:
    for n in range(apart):
        at, by = first + n, n * step
        own_x, own_y = point(points, at)
        near = _sum_and_difference(points, at + apart, at + 4 * apart)
        far = _sum_and_difference(points, at + 2 * apart, at + 3 * apart)
        set_point(points, at, own_x + near[0] + far[0], own_y + near[1] + far[1])
        for k, cos, far_cos, sin, far_sin in (
            (1, _COS_FIFTH, _COS_TWO_FIFTHS, _SIN_FIFTH, _SIN_TWO_FIFTHS),
            (2, _COS_TWO_FIFTHS, _COS_FIFTH, _SIN_TWO_FIFTHS, -_SIN_FIFTH),
        ):
            x, y = (
                own_x + cos * near[0] + far_cos * far[0],
                own_y + cos * near[1] + far_cos * far[1],
            )
            u, v = sin * near[3] + far_sin * far[3], sin * near[2] + far_sin * far[2]
            _set_turned(points, at + k * apart, x + u, y - v, turns, k * by)
            _set_turned(points, at + (5 - k) * apart, x - u, y + v, turns, (5 - k) * by)
