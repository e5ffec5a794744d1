"""Undoing what one-bit normalisation adds to a stack.

The signs of Gaussian noise of correlation c have the correlation (2/π) arcsin c (Van Vleck's law).
All but its linear term mixes frequencies, and so draws ridges where the ground has no mode.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.noise.stack import Stack

_LEAST_GAIN = 1e-3  # below which the band-pass has left too little to undo it


def undistorted(
    stack: Stack, frequencies_hz: NDArray[np.float64], power: NDArray[np.float32]
) -> Stack:
    """One subarray's stack, given the power spectrum of its signs before they were whitened."""
    traces, length = np.nan_to_num(stack.linear[0]), len(stack.lags_s)
    if not traces[0].any() or length < 3:
        return stack
    spectra = fft.rfft(fft.ifftshift(traces, axes=1))
    bins_hz = fft.rfftfreq(length, stack.lags_s[1] - stack.lags_s[0])
    power = np.interp(bins_hz, frequencies_hz, power)
    power /= fft.irfft(power, length)[0]
    gain = spectra[0].real * (spectra[0].real > _LEAST_GAIN * spectra[0].real.max())
    whitening = gain / np.maximum(power, 1e-30)
    of_signs = fft.irfft(spectra / np.where(whitening > 0, whitening, np.inf), length)
    excess = of_signs - 2 / np.pi * np.sin(np.pi / 2 * of_signs)
    excess[0] = 0  # offset 0 is the measure of the others, and stays as it is
    distortion = fft.fftshift(fft.irfft(fft.rfft(excess) * whitening, length), axes=1)
    return replace(stack, linear=(stack.linear - distortion).astype(np.float32))
