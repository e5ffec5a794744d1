"""The earthquake's share of the energy in the S window, by place and band.

A place's energy in time cell t is modelled as `size · shape(t) + noise`, with one shape for the
cable. Weighting the cells by their inverse variance lets the coda count as well as the first
second, which averages out more of the scattering, and leaves out cells that hold only noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from streamdas.dsp.statistics import nan_quantile, running_median

_FLOOR = 0.02  # of the shape's peak: weaker cells are not raised to count as much
_MIN_SNR = 0.5  # in energy
_SIGNIFICANCE = 3.0
_MIN_SHARE = 0.3  # of the places; any fewer above the noise may be there by chance
_TYPICAL_PLACES = 25  # on either side
_FAR_ABOVE = 4.0
_MISFIT = 4.0
_HARM = 0.25


@dataclass(frozen=True, kw_only=True, eq=False)
class BandFit:
    """Arrays are `[place, band]`."""

    amplitude: NDArray[np.float64]
    """The Fourier amplitude without the noise. NaN if lost in it, or disturbed."""
    std: NDArray[np.float64]
    """Of its natural logarithm, if signal and noise are Gaussian."""
    snr: NDArray[np.float64]
    disturbed: NDArray[np.bool_]
    weights: NDArray[np.float64]
    """Of the time cells, on a third axis."""


def fit_bands(
    energy: NDArray[np.float64],
    cell_s: NDArray[np.float64],
    noise_density: NDArray[np.float64],
    noise_s: float,
    width_hz: NDArray[np.float64],
) -> BandFit:
    """Fit `[place, band, cell]` energy. `noise_density` is NaN at the places to leave out."""
    noise = noise_density[..., None] * cell_s
    excess = energy - noise
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = _shape(excess) * (cell_s > 0)
        at_peak = np.maximum(np.vecdot(excess, shape**2) / np.vecdot(shape, shape**2), 0)
        scale = np.maximum(at_peak, noise_density)[..., None]
        weights = shape / (shape + _FLOOR * shape.max(axis=1, keepdims=True) + noise / scale) ** 2
        weights /= np.vecdot(weights, shape)[..., None]
        size, noise_size = np.vecdot(weights, excess), np.vecdot(weights, noise)

        samples = np.maximum(width_hz * cell_s.max(), 1 / np.count_nonzero(cell_s))
        from_noise = np.vecdot(weights**2, noise**2) / samples
        from_level = noise_size**2 / (width_hz * noise_s)
        least = np.maximum(_MIN_SNR * noise_size, _SIGNIFICANCE * np.sqrt(from_noise + from_level))
        # The error is judged by the neighbours' size, or lucky highs would get the most weight.
        typical = np.fmax(running_median(size.T, _TYPICAL_PLACES).T, size / _FAR_ABOVE)
        from_both = np.vecdot(weights**2, (typical[..., None] * shape + noise) ** 2) / samples
        variance = (from_both + from_level + least**2) / (2 * typical) ** 2
        known = size > least
        known &= known.sum(axis=0) >= _MIN_SHARE * np.isfinite(noise_density).sum(axis=0)
        disturbed = known & _disturbed(energy, at_peak[..., None] * shape + noise, shape, weights)
        known &= ~disturbed
        return BandFit(
            amplitude=np.sqrt(np.where(known, size, np.nan)),
            std=np.where(known, np.sqrt(variance), np.nan),
            snr=size / noise_size,
            disturbed=disturbed,
            weights=weights,
        )


def _shape(excess: NDArray[np.float64]) -> NDArray[np.float64]:
    """How the earthquake's energy is spread over the cells, `[band, cell]`, summing to 1."""
    own = excess / np.abs(excess).sum(axis=2, keepdims=True)
    shape = np.maximum(nan_quantile(np.moveaxis(own, 0, -1), 0.5), 0)
    # Smoothed, so that a place which rings a little longer is not taken for a stronger one.
    shape = ndimage.convolve1d(shape, [0.25, 0.5, 0.25], mode="constant")
    return np.asarray(shape / shape.sum(axis=1, keepdims=True))


def _disturbed(
    energy: NDArray[np.float64],
    expected: NDArray[np.float64],
    shape: NDArray[np.float64],
    weights: NDArray[np.float64],
) -> NDArray[np.bool_]:
    """Where the cells that should be quiet are loud enough to matter: a vehicle has come near."""
    quiet = (shape > 0) & (shape < 0.3 * shape.max(axis=1, keepdims=True))
    found, due = np.vecdot(energy, quiet), np.vecdot(expected, quiet)
    surplus = (found - due) / quiet.sum(axis=1) * weights.sum(axis=2)
    return np.asarray((found > _MISFIT * due) & (surplus > _HARM * np.vecdot(weights, expected)))
