"""The kernels between the FFTs of `Coherence.whiten`. Each takes a tile of 32 channels."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined, jit
from streamdas.dsp.simd.lane_fft import WIDTH, point, set_point
from streamdas.dsp.simd.lanes import (
    LANES,
    Lanes,
    filled,
    greater,
    if_less,
    load,
    root,
    store,
    transpose,
)
from streamdas.noise.spectra import Spectra

_TINY = 1e-30


@jit
def take_traces(
    halves: tuple[NDArray[np.float32], NDArray[np.float32]],
    first: int,
    levels: tuple[NDArray[np.float32], NDArray[np.float32]],
    taper: NDArray[np.float32],
    points: NDArray[np.float32],
) -> None:
    """Less their means, times their scales, and tapered. With a scale of 0 even NaN gives 0."""
    hop, tile = len(points) // 2, first // WIDTH
    (mean, other_mean), (scale, other_scale) = point(levels[0], tile), point(levels[1], tile)
    for number, half in enumerate(halves):
        for row in range(hop):
            (one, other), weight = point(half, tile * hop + row), taper[number * hop + row]
            one = if_less(0, scale, (one - mean) * scale * weight, 0)
            other = if_less(0, other_scale, (other - other_mean) * other_scale * weight, 0)
            set_point(points, number * hop + row, one, other)


@jit
def take_band(
    spectra: NDArray[np.float32],
    rows: NDArray[np.int64],
    gain: NDArray[np.float32],
    points: NDArray[np.float32],
) -> None:
    """Each point is a gain times the sum of two `rows`, which differ only at the new Nyquist."""
    for at in range(len(points)):
        (a, b), (c, d) = point(spectra, rows[at, 0]), point(spectra, rows[at, 1])
        set_point(points, at, (a + c) * gain[at], (b + d) * gain[at])


@jit
def taper_signs(
    traces: NDArray[np.float32],
    rows: NDArray[np.int64],
    taper: NDArray[np.float32],
    one_bit: bool,
    points: NDArray[np.float32],
) -> None:
    """The traces, or their signs, followed by zeros."""
    for at in range(len(taper)):
        one, other = point(traces, rows[-at])
        if one_bit:
            one, other = _sign(one), _sign(other)
        set_point(points, at, one * taper[at], other * taper[at])
    for at in range(len(taper), len(points)):
        set_point(points, at, filled(0), filled(0))


@inlined
def _sign(value: Lanes) -> Lanes:
    return if_less(0, value, 1, if_less(value, 0, -1, 0))


@jit
def divide_by_amplitude(
    paired: tuple[NDArray[np.float32], NDArray[np.int64]],
    first: int,
    scales: NDArray[np.float32],
    recipe: tuple[NDArray[np.float32], NDArray[np.int64], float],
    scratch: NDArray[np.float32],
    out: Spectra,
    power: NDArray[np.float32],
) -> None:
    """Write the whitened spectra of a transform's points and rows, and add to their power.

    The recipe is the gain, the bins with the margins that the smoothing needs, and the water
    level. With no such bins, each spectrum is divided only by its mean.
    """
    (points, rows), (gain, mirrored, water_level) = paired, recipe
    bins, real, imaginary, size, smooth = len(gain), scratch[0], scratch[1], scratch[2], scratch[3]
    for low in (first, first + LANES):
        total, squares, half = filled(0), filled(0), if_less(0, load(scales, low), 0.5, 0)
        for k in range(bins):
            (a, b), (c, d) = point(points, rows[k]), point(points, rows[-k])
            x, y = (a + c, b - d) if low == first else (b + d, c - a)
            x, y = x * half, y * half
            amplitude = root(x * x + y * y)
            store(real, k * LANES, x)
            store(imaginary, k * LANES, y)
            store(size, k * LANES, amplitude)
            total, squares = total + amplitude, squares + amplitude * amplitude
        if len(mirrored):
            total = water_level * _running_mean(size, mirrored, bins, smooth)
        floor, scale = total / bins, if_less(0, squares, bins / squares, 0)
        for k in range(bins):
            at, place = k * LANES, (low // LANES * bins + k) * LANES
            store(power, place, load(power, place) + load(size, at) * load(size, at) * scale)
            weight = gain[k] / greater(load(smooth, at) + floor, _TINY)
            store(real, at, load(real, at) * weight)
            store(imaginary, at, load(imaginary, at) * weight)
        for chunk in range(len(out)):
            at, place = chunk * LANES * LANES, (chunk * out.shape[1] + low) * WIDTH
            transpose(real, at, LANES, out, place, WIDTH)
            transpose(imaginary, at, LANES, out, place + LANES, WIDTH)


@inlined
def _running_mean(
    values: NDArray[np.float32], order: NDArray[np.int64], count: int, out: NDArray[np.float32]
) -> Lanes:
    """Gives the sum of the means.

    Each is the end of one block of values and the start of the next. Nothing is subtracted, so a
    strong line leaves no rounding behind it.
    """
    width, whole = len(order) - count + 1, filled(0)
    for start in range(0, count, width):
        total = filled(0)
        for at in range(start + width - 1, start - 1, -1):
            total += load(values, order[at] * LANES)
            store(out, at * LANES, total)
        total = filled(0)
        for at in range(start, min(start + width, count)):
            if at > start:
                total += load(values, order[at + width - 1] * LANES)
            mean = (load(out, at * LANES) + total) * (1 / width)
            store(out, at * LANES, mean)
            whole += mean
    return whole
