"""Cleaning of gathers, which are `[offset, time]` on evenly spaced times."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.config.dispersion import Quadrant

_TAPER_SHARE = 0.05


def fold(gather: NDArray[np.floating]) -> NDArray[np.float64]:
    """The mean of the positive and negative lags of correlations centred on lag 0, from 0 on.

    Parameters
    ----------
    gather
        Correlations in any unit, with an odd number of lags on the last axis.

    Returns
    -------
    ndarray
        (C(t) + C(-t)) / 2, for t from 0 on.

    Examples
    --------
    >>> fold(np.array([[1.0, 2.0, 5.0, 4.0, 3.0]]))
    array([[5., 3., 2.]])
    """
    if gather.shape[-1] % 2 == 0:
        raise ValueError("lags centred on 0 are odd in number")
    return np.add(gather, gather[..., ::-1], dtype=float)[..., gather.shape[-1] // 2 :] / 2


def trace_snr(
    gather: NDArray[np.floating],
    offsets_m: NDArray[np.float64],
    times_s: NDArray[np.float64],
    velocity_m_s: tuple[float, float],
) -> NDArray[np.float64]:
    """Each trace's mean energy while these velocities arrive, over its mean energy afterwards.

    NaN where either window holds no sample.

    Parameters
    ----------
    gather
        The traces, as `[offset, time]`, in any unit.
    offsets_m
        Each trace's distance from the source, in metres.
    times_s
        The evenly spaced times of the samples, in seconds.
    velocity_m_s
        The slowest and the fastest velocity of the signal, in m/s.

    Returns
    -------
    ndarray
        A ratio of energies for each trace. This is the gate of Li et al. (Granada preprint).

    Examples
    --------
    >>> trace = np.array([[0.0, 3.0, 3.0, 1.0, 1.0]])
    >>> trace_snr(trace, np.array([200.0]), np.arange(5.0), (100, 200))
    array([9.])
    """
    first_s, last_s = offsets_m[:, None] / velocity_m_s[1], offsets_m[:, None] / velocity_m_s[0]
    windows = (times_s >= first_s) & (times_s <= last_s), times_s > last_s
    energy = np.square(gather, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        signal, noise = ((energy * window).sum(axis=1) / window.sum(axis=1) for window in windows)
        return np.asarray(signal / noise)


def fk_filter(
    gather: NDArray[np.floating],
    offsets_m: NDArray[np.float64],
    times_s: NDArray[np.float64],
    velocity_m_s: tuple[float, float],
    quadrant: Quadrant = "outward",
) -> NDArray[np.float64]:
    """Keep waves between two phase velocities, tapered over a further 5 % (Li et al.).

    Outward waves travel to greater offset. Offsets are evenly spaced, but some may be missing.
    A trace whose offset or samples are NaN, as in a stored gather, stays out and comes back NaN.

    Parameters
    ----------
    gather
        The traces, as `[offset, time]`, in any unit.
    offsets_m
        Each trace's distance from the source, in metres.
    times_s
        The evenly spaced times of the samples, in seconds.
    velocity_m_s
        The slowest and the fastest phase velocity to keep, in m/s.
    quadrant
        Which direction of travel to keep.

    Returns
    -------
    ndarray
        The filtered gather, with the same shape and unit.

    Examples
    --------
    >>> offsets_m, times_s = np.arange(10.0, 100, 4), np.arange(200) / 100
    >>> gather = np.exp(-(((times_s - offsets_m[:, None] / 250) / 0.02) ** 2))  # a pulse at 250 m/s
    >>> kept, cut = (fk_filter(gather, offsets_m, times_s, v) for v in [(150, 500), (600, 2000)])
    >>> bool(np.square(kept).sum() > 5 * np.square(cut).sum())
    True
    """
    if np.shape(gather) != (len(offsets_m), len(times_s)):
        raise ValueError(
            f"the gather must be [{len(offsets_m)} offsets, {len(times_s)} times], "
            f"not {np.shape(gather)}"
        )
    known = np.isfinite(offsets_m) & np.isfinite(gather).all(axis=1)
    if len(np.unique(offsets_m[known])) < 2 or len(times_s) < 2:
        raise ValueError("an f-k filter needs two or more traces with an offset and no NaN")
    padded = fft.next_fast_len(2 * len(times_s), real=True)
    frequencies_hz = fft.rfftfreq(padded, times_s[1] - times_s[0])
    cycles_per_m, transform = wavenumbers(offsets_m[np.isfinite(offsets_m)])
    transform = transform[known[np.isfinite(offsets_m)]]
    gain = fk_gain(frequencies_hz, cycles_per_m, velocity_m_s, quadrant)
    kept = (fft.rfft(gather[known], padded).T @ transform * gain) @ transform.conj().T
    filtered = np.full(np.shape(gather), np.nan)
    filtered[known] = fft.irfft(kept.T, padded)[:, : len(times_s)]
    return filtered


def wavenumbers(
    offsets_m: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """Cycles per metre, positive outward, and the `[offset, wavenumber]` transform to them.

    It keeps energy, and its conjugate transpose undoes it.
    """
    step_m = np.median(np.diff(offsets_m))
    count = 4 * (round(np.ptp(offsets_m) / step_m) + 1)
    cycles_per_m = ((np.arange(count) + 0.5) / count - 0.5) / step_m
    return cycles_per_m, np.exp(2j * np.pi * offsets_m[:, None] * cycles_per_m) / np.sqrt(count)


def fk_gain(
    frequencies_hz: NDArray[np.float64],
    cycles_per_m: NDArray[np.float64],
    velocity_m_s: tuple[float, float],
    quadrant: Quadrant,
) -> NDArray[np.float64]:
    """`[frequency, wavenumber]`"""
    if quadrant not in ("outward", "inward", "both"):
        raise ValueError(f"the quadrant is outward, inward or both, not {quadrant!r}")
    apparent_m_s = frequencies_hz[:, None] / np.abs(cycles_per_m)
    rising = np.clip((apparent_m_s / velocity_m_s[0] - 1) / _TAPER_SHARE + 1, 0, 1)
    falling = np.clip((apparent_m_s / velocity_m_s[1] - 1) / _TAPER_SHARE, 0, 1)
    gain = np.sin(np.pi / 2 * rising) - np.sin(np.pi / 2 * falling)
    if quadrant != "both":
        gain *= (cycles_per_m > 0) == (quadrant == "outward")
    return np.asarray(gain)
