"""Fitting coherence with modes: a kernel of some spread in azimuth, that fades with distance."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streamdas.site.dispersion.coherency import Coherency
from streamdas.site.dispersion.kernels import outward_kernels

POWERS = (0.0, 2.0, 4.0, 8.0, 16.0, 40.0, np.inf)
_LOSSES = np.array(
    [0.0, 0.03, 0.06, 0.1, 0.15, 0.22, 0.35, 0.6]
)  # of ln coherence, in each wavelength
STEPS_PER_LOBE = 16
_SPREAD_OCTAVES = 0.7  # over which the noise is taken to keep its spread
_SPREAD_EVIDENCE = 4.0  # half the independent values that one frequency's misfit is worth
_MODEL_ERROR = 0.003  # the share of the energy that no model is expected to fit
_LEAST_DEVIATIONS = 4.0
_LEAST_COHERENCE = 0.01
_LEAST_SHARE = 0.4  # of the energy that stronger waves have left
_LEAST_BESIDE_STRONGEST = 0.06

Spectra = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Peaks:
    """Waves found, in order of frequency. The first three are indices."""

    row: NDArray[np.int64]
    loss: NDArray[np.int64]
    column: NDArray[np.int64]
    share: NDArray[np.float64]


class Waves:
    """The modes that a subarray could see, on a grid of wavenumbers.

    Every fit leaves a constant free, for the noise that all channels share.
    """

    def __init__(self, coherency: Coherency) -> None:
        self.coherency = coherency
        axes = tuple(coherency.offsets_m.round(2)), coherency.spacing_m, coherency.gauge_length_m
        self.cycles_per_m, self.models = _models(*axes)
        """`[wavenumber]` and `[power, loss, wavenumber, offset]`"""
        self._real = unit(self.centred(self.models.real))

    def centred(self, values: NDArray[np.inexact]) -> Spectra:
        """Without their weighted mean over offset, and scaled for least squares."""
        weights = self.coherency.weights
        return np.asarray((values - (values @ weights / weights.sum())[..., None]) * weights**0.5)

    def spac(self, spectra: Spectra) -> NDArray[np.float64]:
        """`[frequency, power, wavenumber]`: the share of the real part that the best loss fits."""
        fits = np.tensordot(unit(self.centred(spectra.real)), self._real, (1, 3))
        return np.asarray(np.maximum(fits.max(axis=2), 0) ** 2)

    def spreads(self, fitted: NDArray[np.float64]) -> NDArray[np.float64]:
        """`[frequency, power]`: each spread's probability, from the share that each one fits.

        Long wavelengths cannot tell spread from velocity, and so borrow from their neighbours.
        """
        octaves = np.log2(self.coherency.frequencies_hz)
        nearness = np.exp(-0.5 * ((octaves - octaves[:, None]) / _SPREAD_OCTAVES) ** 2)
        nearness *= fitted.max(axis=1) ** 2 + 1e-9
        misfit = nearness @ np.log(1 + _MODEL_ERROR - fitted) / nearness.sum(axis=1, keepdims=True)
        odds = np.exp(-_SPREAD_EVIDENCE * (misfit - misfit.min(axis=1, keepdims=True)))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def pursue(self, spectra: Spectra, powers: NDArray[np.int64], most: int) -> Peaks:
        """At each frequency take out the strongest wave, then the next, while they are clear."""
        found = []
        for power in np.unique(powers):
            models = unit(self.centred(self.models[power]))
            for row in np.flatnonzero(powers == power):
                found += [(row, *peak) for peak in self._pursue(spectra[row], row, models, most)]
        table = np.array(sorted(found)).reshape(-1, 4)
        row, loss, column = table[:, :3].T.astype(np.int64)
        return Peaks(row, loss, column, table[:, 3])

    def _pursue(
        self, spectrum: Spectra, row: int, models: Spectra, most: int
    ) -> list[tuple[int, int, float]]:
        weights, left = self.coherency.weights, self.centred(spectrum)
        total, least = np.vdot(left, left).real, _LEAST_COHERENCE**2 * weights.sum()
        found, free = [], np.ones(len(self.cycles_per_m), bool)
        while len(found) < most:
            amplitudes = models @ left.conj()
            energies = np.abs(amplitudes) ** 2
            best = energies.max(axis=0)
            is_peak = np.pad((best[1:-1] > best[:-2]) & (best[1:-1] >= best[2:]), 1) & free
            column = int((best * is_peak).argmax())
            loss, energy = int(energies[:, column].argmax()), best[column] * is_peak[column]
            chance = np.abs(models[loss, column]) ** 2 @ (weights * self.coherency.variance[row])
            needed = _LEAST_DEVIATIONS**2 * chance, _LEAST_SHARE * np.vdot(left, left).real
            if energy <= max(least, *needed):
                break
            found.append((loss, column, energy / total))
            least = max(least, _LEAST_BESIDE_STRONGEST * energy)
            left = left - amplitudes[loss, column].conj() * models[loss, column]
            free[max(column - STEPS_PER_LOBE, 0) : column + STEPS_PER_LOBE + 1] = False
        return found


def unit(values: NDArray[np.inexact]) -> Spectra:
    norms = np.linalg.norm(values, axis=-1, keepdims=True)
    return np.asarray(values / np.where(norms > 0, norms, np.inf))


# Most subarrays of a cable have the same offsets.
@lru_cache(maxsize=3)
def _models(
    offsets: tuple[float, ...], spacing_m: float, gauge_length_m: float
) -> tuple[NDArray[np.float64], Spectra]:
    offsets_m = np.array(offsets)
    step = 1 / (STEPS_PER_LOBE * offsets_m[-1])
    # A little beyond both limits, so that a peak at either is seen to be one.
    cycles_per_m = np.arange(0.4 / offsets_m[-1], 0.5 / spacing_m + 0.6 / offsets_m[-1], step)
    kernels = outward_kernels(cycles_per_m, offsets_m, POWERS, gauge_length_m)
    fading = np.exp(-_LOSSES[:, None, None] * cycles_per_m[:, None] * offsets_m)
    return cycles_per_m, kernels[:, None] * fading
