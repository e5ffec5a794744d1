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
        size = np.vecdot(weights, excess)
        samples = np.maximum(width_hz * cell_s.max(), 1 / np.count_nonzero(cell_s))
        known, variance = _judge(
            size, weights * shape, weights * noise, samples, width_hz * noise_s
        )
        known &= known.sum(axis=0) >= _MIN_SHARE * np.isfinite(noise_density).sum(axis=0)
        disturbed = known & _disturbed(energy, at_peak[..., None] * shape + noise, shape, weights)
        known &= ~disturbed
        return BandFit(
            amplitude=np.sqrt(np.where(known, size, np.nan)),
            std=np.where(known, np.sqrt(variance), np.nan),
            snr=size / np.vecdot(weights, noise),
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


def _judge(
    size: NDArray[np.float64],
    shape: NDArray[np.float64],
    noise: NDArray[np.float64],
    cell_samples: NDArray[np.float64],
    noise_samples: NDArray[np.float64],
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Whether a size stands above the noise, and the variance of its ln amplitude.

    `shape` and `noise` are weighted. The samples are the independent ones in each band.
    """
    level = noise.sum(axis=2)
    from_level = level**2 / noise_samples
    by_chance = _SIGNIFICANCE * np.sqrt(np.vecdot(noise, noise) / cell_samples + from_level)
    least = np.maximum(_MIN_SNR * level, by_chance)
    neighbours = running_median(size.T, _TYPICAL_PLACES).T
    # Where the neighbours' size would be lost in the noise, a bare pass is likely a fluke.
    known = (size > least) & ((neighbours > least) | (size > level * np.expm1(by_chance / level)))
    # The error goes by the neighbours' size too, or lucky highs would get the most weight.
    typical = np.fmax(neighbours, size / _FAR_ABOVE)
    expected = typical[..., None] * shape + noise
    scatter = np.vecdot(expected, expected) / cell_samples + from_level + least**2
    return known, scatter / (2 * typical) ** 2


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
