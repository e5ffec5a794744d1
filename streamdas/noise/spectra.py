"""One window's whitened spectra, laid out for the kernels that multiply them."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros
from streamdas.dsp.simd.lane_fft import WIDTH
from streamdas.dsp.simd.lanes import LANES

Spectra = NDArray[np.float32]
"""`[chunk of bins, channel, real and imaginary, bin]`. Spare channels fill the last tile."""
_STAGGER = 8 * LANES  # or the same place in every window would fall in one set of the cache


def empty_windows(
    windows: int, channels: int, bins: int
) -> tuple[NDArray[np.float32], list[Spectra]]:
    """Memory with a row for each window, and each row as spectra."""
    shape = (-(-bins // LANES), channels + -channels % WIDTH, 2, LANES)
    memory = aligned_zeros(windows, int(np.prod(shape)) + _STAGGER)
    return memory, [row[:-_STAGGER].reshape(shape) for row in memory]


def as_complex(spectra: Spectra, channels: int, bins: NDArray[np.intp]) -> NDArray[np.complex64]:
    """`[channel, bin]`, of the bins listed."""
    parts = spectra[bins // LANES, :channels, :, bins % LANES]
    return np.ascontiguousarray(parts).view(np.complex64)[..., 0].T
