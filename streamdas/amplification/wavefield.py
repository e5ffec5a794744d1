"""Conversion to particle motion, and the moveout-corrected f-k filter.

Both mix places up to a wavelength apart, which is kilometres at 0.5 Hz, and would smear the very
pattern being measured. So each place's level is divided out before them and put back after.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.amplification.grid import Grid
from streamdas.amplification.windows import PhaseWindow, delay
from streamdas.dsp.statistics import nan_quantile, running_mean, running_sum

# A wave with no moveout has no finite conversion, so faster ones count as this fast.
_MAX_VELOCITY_M_S = 4000.0
_BEAM_M = 2000.0
_RESOLUTION_M = 400.0  # two wavelengths at 5 Hz and 1 km/s: what the filters do is no finer
_PADDING_M = 8000.0
_SUPPORT = (0.75, 0.95)  # of a flat wave's response, from no trust to full trust

_Gain = Callable[[NDArray[np.float64]], NDArray[np.float64]]


def wedge_velocity_m_s(slowness_s_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """The curvelet conversion from strain rate to acceleration, as a gain on each slowness.

    It scales each curvelet by the apparent velocity of its wedge (Yang et al. 2022). That depends
    on neither position nor scale, so the transform and its inverse reduce to a sum over the
    wedges' squared angular windows. The sign is dropped: only amplitudes are measured.
    """
    wedge, across = np.divmod(np.abs(slowness_s_m) * _MAX_VELOCITY_M_S, 1)
    overlap = np.sin(np.pi / 2 * across) ** 2
    return _MAX_VELOCITY_M_S * ((1 - overlap) / np.maximum(wedge, 1) + overlap / (wedge + 1))


def denoise(
    window: PhaseWindow,
    level: NDArray[np.float64],
    s_time_s: NDArray[np.float64],
    grid: Grid,
    min_velocity_m_s: float,
) -> tuple[PhaseWindow, NDArray[np.float64]]:
    """The window as particle acceleration without slow waves, and how far to trust it.

    `level` is the window's amplitude `[place, band]`, NaN for what must stay out. The trust, of
    the same shape, falls from 1 to 0 where a place lacks neighbours: at ends and beside holes.
    """
    spectra, trust = np.zeros_like(window.spectra), np.zeros(level.shape)
    slowness_s_m = np.gradient(s_time_s, grid.distance_m) if len(level) > 1 else np.zeros(1)
    direct_m_s = wedge_velocity_m_s(slowness_s_m)[:, None]
    for band, bins in enumerate(window.bins(grid.edges_hz)):
        frequency_hz, known = window.frequency_hz[bins], level[:, [band]] > 0
        scale = np.where(known, level[:, [band]], 1).astype(np.float32)
        moveout = delay(s_time_s - s_time_s[0], frequency_hz)
        flatten = delay(window.start_s - s_time_s, frequency_hz)
        balanced = window.spectra[:, bins] * flatten * known / scale
        shared = _shared_wave(balanced, grid.distance_m)
        # A flat wave of unit size goes along, to show what the missing neighbours take away.
        waves = np.stack([(balanced - shared) * moveout, moveout * known])
        waves = _apply(wedge_velocity_m_s, waves, frequency_hz, grid) / moveout
        filtered, flat = without_slow_waves(waves, frequency_hz, grid, min_velocity_m_s)
        support = np.abs(flat) / direct_m_s
        filtered = filtered / np.maximum(support, 0.01) + shared * direct_m_s
        spectra[:, bins] = known * filtered * scale / flatten
        trust[:, band] = known[:, 0] * np.interp(support.mean(axis=1), _SUPPORT, (0, 1))
    return replace(window, spectra=spectra), trust


def without_slow_waves(
    waves: NDArray[np.complex64], frequency_hz: NDArray[np.float64], grid: Grid, least_m_s: float
) -> NDArray[np.complex64]:
    """The f-k filter alone, on `[wave, place, frequency]` spectra."""
    return _apply(partial(_fast_waves, min_velocity_m_s=least_m_s), waves, frequency_hz, grid)


def trusted(
    raw: NDArray[np.float64], denoised: NDArray[np.float64], trust: NDArray[np.float64], grid: Grid
) -> NDArray[np.float64]:
    """The factor from `raw` to `denoised`, `[place, ...]`; the cable's usual one without trust."""
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.log(np.where(denoised > 0, denoised / raw, np.nan))
    best = trust > 0.5 * trust.max(axis=0)
    usual = nan_quantile(np.where(best, change, np.nan).T, 0.5)
    # On a cable too short to tell one slowness from another, every wave counts as fast.
    usual = np.nan_to_num(usual, nan=np.log(_MAX_VELOCITY_M_S))
    own = np.nan_to_num(trust * (change - usual))
    return np.exp(usual + running_mean(own, grid.distance_m, _RESOLUTION_M))


def _shared_wave(
    flattened: NDArray[np.inexact], distance_m: NDArray[np.float64]
) -> NDArray[np.complex64]:
    """The part of each place that is its neighbours' mean wave, at whatever gain and phase.

    It is fast, so it goes around the filter, which would take a resonance's phase shift or a
    corner's change of sign for a slow wave and dig a hole there.
    """
    real, imaginary = (
        running_sum(part, distance_m, _BEAM_M) for part in (flattened.real, flattened.imag)
    )
    beam = real + 1j * imaginary - flattened
    gain = np.vecdot(beam, flattened) / np.maximum(np.vecdot(beam, beam).real, 1e-9)
    return np.asarray(gain[:, None] * beam, np.complex64)


def _fast_waves(slowness_s_m: NDArray[np.float64], min_velocity_m_s: float) -> NDArray[np.float64]:
    """One half at the limit, with an edge soft enough not to ring."""
    beyond = np.clip(np.abs(slowness_s_m) * min_velocity_m_s - 0.5, 0, 1)
    return np.cos(np.pi / 2 * beyond) ** 2


def _apply(
    gain: _Gain, waves: NDArray[np.complex64], frequency_hz: NDArray[np.float64], grid: Grid
) -> NDArray[np.complex64]:
    """Scale `[wave, place, frequency]` by a function of slowness."""
    padding = round(_PADDING_M / grid.spacing_m / max(frequency_hz[0], 1))
    length = fft.next_fast_len(int(grid.slot[-1]) + 1 + padding)
    even = np.zeros((len(waves), length, len(frequency_hz)), np.complex64)
    even[:, grid.slot] = waves
    slowness_s_m = fft.fftfreq(length, grid.spacing_m)[:, None] / frequency_hz
    scaled = fft.fft(even, axis=1) * gain(slowness_s_m).astype(np.float32)
    return np.asarray(fft.ifft(scaled, axis=1)[:, grid.slot])
