"""Anti-alias filtering and decimation."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import jit

_TILE_CHANNELS = 1024  # keeps the rows under the filter in cache
_ATTENUATION_DB = 64.0  # Kaiser's formula is approximate: this gives at least 60


@cache
def lowpass_taps(factor: int) -> NDArray[np.float32]:
    """A zero-phase Kaiser filter of `20 * factor + 1` taps.

    It is flat to 0.4 of the output rate, and 60 dB down on all that would alias into that band.
    """
    if factor == 1:
        return np.ones(1, np.float32)
    offsets = np.arange(-10 * factor, 10 * factor + 1)
    taps = np.sinc(offsets / factor) * np.kaiser(len(offsets), 0.1102 * (_ATTENUATION_DB - 8.7))
    return (taps / taps.sum()).astype(np.float32)


def decimate(data: NDArray[np.floating], factor: int) -> NDArray[np.float32]:
    """Keep every `factor`-th sample of `[time, channel]` data, without aliases or delay.

    The ends are mirrored. The adapter does the same to a stream, whatever its blocks.
    """
    if factor < 1 or np.ndim(data) != 2 or len(data) == 0:
        raise ValueError("decimate needs [time, channel] data and a factor of at least 1")
    margin = len(lowpass_taps(factor)) // 2
    padded = np.pad(np.asarray(data, np.float32), ((margin, margin), (0, 0)), mode="reflect")
    return decimate_inside(padded, factor)


def decimate_inside(
    data: NDArray[np.float32], factor: int, scale: float = 1.0
) -> NDArray[np.float32]:
    """The outputs, times `scale`, whose filter lies wholly inside the data."""
    taps = lowpass_taps(factor) * np.float32(scale)
    out = np.empty(((len(data) - len(taps)) // factor + 1, data.shape[1]), np.float32)
    _filter(np.ascontiguousarray(data), taps, factor, out)
    return out


@jit
def _filter(
    data: NDArray[np.float32], taps: NDArray[np.float32], factor: int, out: NDArray[np.float32]
) -> None:
    half = len(taps) // 2
    for low in range(0, data.shape[1], _TILE_CHANNELS):
        high = min(low + _TILE_CHANNELS, data.shape[1])
        for row in range(len(out)):
            centre = row * factor + half
            total = out[row, low:high]
            middle = data[centre, low:high]
            for channel in range(high - low):
                total[channel] = taps[half] * middle[channel]
            # The taps are symmetric, and `half` is even: four rows a pass.
            for offset in range(1, half, 2):
                near, far = taps[half + offset], taps[half + offset + 1]
                a, b = data[centre - offset, low:high], data[centre + offset, low:high]
                c, d = data[centre - offset - 1, low:high], data[centre + offset + 1, low:high]
                for channel in range(high - low):
                    total[channel] += near * (a[channel] + b[channel]) + far * (
                        c[channel] + d[channel]
                    )
