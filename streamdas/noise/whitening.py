"""The kernels between the FFTs of `Coherence.whiten`. Each takes a tile of channels."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit

_ROWS = 8  # transposed together: few enough to stay in the cache whatever the cable's width
_TINY = np.float32(1e-30)


@jit
def take_traces(
    window: NDArray[np.float32],
    first: int,
    good: NDArray[np.bool_],
    taper: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """Columns from `first` on as rows: centred, tapered, and scaled so that squares are safe."""
    whole = len(window) // _ROWS * _ROWS
    for low in range(0, whole, _ROWS):
        for channel in range(len(out)):
            for step in range(_ROWS):
                row = np.uint64(low + step)  # unsigned, it needs no test for counting from the end
                out[channel, row] = window[row, np.uint64(first + channel)]
    out[:, whole:] = window[whole:, first : first + len(out)].T
    for channel in range(len(out)):
        trace = out[channel]
        if not good[first + channel]:
            trace[:] = 0
            continue
        offset, total, size = trace[0], np.float32(0), np.float32(0)
        for at in range(len(trace)):
            total += trace[at] - offset
            size += abs(trace[at] - offset)
        mean, scale = offset + total / np.float32(len(trace)), len(trace) / max(size, _TINY)
        for at in range(len(trace)):
            trace[at] = (trace[at] - mean) * np.float32(scale) * taper[at]


@jit
def taper_signs(
    traces: NDArray[np.float32], taper: NDArray[np.float32], one_bit: bool, out: NDArray[np.float32]
) -> None:
    """The traces, or their signs, into the start of longer rows."""
    for channel in range(len(traces)):
        trace, target = traces[channel], out[channel]
        for at in range(len(trace)):
            sign = np.float32(trace[at] > 0) - np.float32(trace[at] < 0)
            target[at] = (sign if one_bit else trace[at]) * taper[at]


@jit
def divide_by_amplitude(
    spectra: NDArray[np.complex64],
    gain: NDArray[np.float32],
    mirrored: NDArray[np.uint32],
    water_level: float,
    out: NDArray[np.float32],
    power: NDArray[np.float32],
) -> None:
    """Write `[channel, 2, bin]` whitened spectra, and add to `power` unless it is empty.

    `mirrored` lists the bins with the margins that the smoothing needs. Empty, each spectrum is
    divided only by its mean.
    """
    bins, width = spectra.shape[1], len(mirrored) - spectra.shape[1] + 1
    size, smooth = np.empty(bins, np.float32), np.empty(bins, np.float32)
    running = np.zeros(len(mirrored) + 1)
    for channel in range(len(spectra)):
        spectrum, real, imaginary = spectra[channel], out[channel, 0], out[channel, 1]
        for at in range(bins):
            real[at], imaginary[at] = spectrum[at].real, spectrum[at].imag
        total = squares = np.float32(0)
        for at in range(bins):
            size[at] = np.sqrt(real[at] * real[at] + imaginary[at] * imaginary[at])
            total += size[at]
            squares += size[at] * size[at]
        if len(power) and squares > 0:
            sums, scale = power[channel], np.float32(bins / squares)
            for at in range(bins):
                sums[at] += size[at] * size[at] * scale
        floor = np.float32(total / bins)
        if len(mirrored):
            so_far, total = 0.0, np.float32(0)
            for at in range(len(mirrored)):
                so_far += size[mirrored[at]]
                running[at + 1] = so_far
            later = running[width:]
            for at in range(bins):
                smooth[at] = (later[at] - running[at]) * (1 / width)
                total += smooth[at]
            floor = np.float32(water_level * total / bins)
        else:
            smooth[:] = 0
        for at in range(bins):
            weight = gain[at] / max(smooth[at] + floor, _TINY)
            real[at] *= weight
            imaginary[at] *= weight
