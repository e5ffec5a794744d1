"""Coherence of a record in memory, such as that of an array of seismometers."""

import numpy as np
from numpy.typing import NDArray

from streamdas.config import NoiseSettings
from streamdas.noise.coherence import Coherence
from streamdas.noise.spectra import as_complex, empty_windows
from streamdas.noise.windows import WindowRing

_BANDWIDTH = 0.03  # the deviation in ln f of the Gaussian over which spectra are averaged


def pair_coherence(
    noise: NDArray[np.floating],
    rate_hz: float,
    pairs: NDArray[np.int64],
    frequencies_hz: NDArray[np.float64],
    settings: NoiseSettings,
) -> NDArray[np.complex128]:
    """`[pair, frequency]` coherence of `[time, channel]` noise, by the recipe of the live stacks.

    `pairs` is `[pair, first and second channel]`. A channel stays out of each window in which it
    holds a NaN. What cannot be measured is NaN.

    Parameters
    ----------
    noise
        The record, in any unit, at least one window long.
    rate_hz
        Its sample rate, in hertz.
    pairs
        The numbers of the two channels of each pair.
    frequencies_hz
        The frequencies at which the coherence is wanted, in hertz.
    settings
        The recipe: the window in seconds, the band in hertz and the whitening.

    Returns
    -------
    ndarray
        Σ A* B / √(Σ |A|² Σ |B|²), summed over the whitened spectra A and B of all windows.

    Examples
    --------
    >>> from streamdas.config import NoiseSettings
    >>> noise = np.random.default_rng(0).normal(size=(6000, 1)) * [1, -2]
    >>> pairs, hz = np.array([[0, 1]]), np.array([5.0])
    >>> pair_coherence(noise, 100.0, pairs, hz, NoiseSettings()).real.round(2)
    array([[-1.]])
    """
    coherence = Coherence(rate_hz, settings.window_s, settings)
    hop, (first, second) = coherence.hop, np.transpose(pairs)
    if noise.ndim != 2 or len(noise) < 2 * hop:
        raise ValueError(f"the noise must be [time, channel], and last {settings.window_s:g} s")
    channels, sums = noise.shape[1], np.zeros((3, len(pairs), coherence.bins), complex)
    ring, (_, (parts,)) = WindowRing(channels, hop), empty_windows(1, channels, coherence.bins)
    for start in range(0, len(noise) - 2 * hop + 1, hop):
        samples = np.asarray(noise[start : start + 2 * hop], float)
        # In any unit, even one whose squares float32 cannot hold.
        size = np.abs(samples).max(axis=0)
        good = np.isfinite(size)
        scaled = samples / np.where(good & (size > 0), size, 1)
        ring.write(0, scaled.astype(np.float32), np.zeros(channels, bool))
        coherence.whiten(ring.window(0), good, parts, coherence.no_power(channels))
        spectra = as_complex(parts, channels, np.arange(coherence.bins))
        one, other = spectra[first] * good[second, None], spectra[second] * good[first, None]
        sums += [one.conj() * other, one.conj() * one, other.conj() * other]
    apart = np.log(coherence.frequencies_hz[1:, None] / frequencies_hz) / _BANDWIDTH
    cross, *powers = sums[..., 1:] @ (np.exp(-0.5 * apart**2) * (np.abs(apart) < 4))
    scale = np.sqrt(powers[0].real * powers[1].real)
    return np.asarray(cross * (1 / np.where(scale > 0, scale, np.nan)))
