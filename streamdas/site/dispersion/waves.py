"""Fitting coherence with modes: a kernel of some spread in azimuth, that fades with distance."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streamdas.config import DispersionSettings
from streamdas.config.dispersion import Quadrant
from streamdas.site.dispersion.cleaning import fk_gain, wavenumbers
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
_LEAST_SHARE = 0.4  # of the filtered energy, away from stronger waves
_LEAST_BESIDE_STRONGEST = 0.06
# To miss the fundamental under a strong higher mode is to mistake that mode for it.
_LEAST_BELOW = ([1.0, 1.75], [0.03, 0.004])  # lobes from the stronger wave, and shares of it
_MOST_BELOW = 2.2  # the ratio of their velocities

Spectra = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class WavePeaks:
    """Waves found, in order of frequency. The first three are indices."""

    row: NDArray[np.int64]
    loss: NDArray[np.int64]
    column: NDArray[np.int64]
    share: NDArray[np.float64]


class Waves:
    """The modes that a subarray could see, on a grid of wavenumbers.

    Every fit leaves a constant free, for the noise that all channels share.
    """

    def __init__(self, coherency: Coherency, settings: DispersionSettings) -> None:
        self.coherency = coherency
        # Rounded, or the last bits of the distances would make every subarray's differ.
        spacing_m = round(coherency.spacing_m, 9)
        axes = tuple(coherency.offsets_m.round(2)), spacing_m, coherency.gauge_length_m
        self.cycles_per_m, self.models = _models(*axes)
        """`[wavenumber]` and `[power, loss, wavenumber, offset]`"""
        self._real = unit(self.centred(self.models.real))
        self._fk_axis, self._transform = wavenumbers(coherency.offsets_m)
        # `Coherency` has turned inward waves round, if they are the ones wanted.
        quadrant: Quadrant = "both" if settings.fk_quadrant == "both" else "outward"
        gain = fk_gain(coherency.frequencies_hz, self._fk_axis, settings.velocity_m_s, quadrant)
        self._gain = gain if settings.fk_filter else np.ones_like(gain)
        apparent_m_s = coherency.frequencies_hz[:, None] / self.cycles_per_m
        self._possible = np.clip(apparent_m_s, *settings.velocity_m_s) == apparent_m_s

    def filtered(self, rest: Spectra) -> Spectra:
        """The f-k filter. It is for what the modes leave: its ends would bend a mode itself."""
        return np.asarray((rest @ self._transform * self._gain) @ self._transform.conj().T)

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

    def pursue(self, spectra: Spectra, powers: NDArray[np.int64], most: int) -> WavePeaks:
        """At each frequency take out the strongest wave, then the next, while they are clear."""
        found = []
        for power in np.unique(powers):
            models = unit(self.centred(self.models[power]))
            for row in np.flatnonzero(powers == power).tolist():
                found += [(row, *peak) for peak in self._pursue(spectra[row], row, models, most)]
        table = np.array(sorted(found)).reshape(-1, 4)
        row, loss, column = table[:, :3].T.astype(np.int64)
        return WavePeaks(row, loss, column, table[:, 3])

    def _pursue(
        self, spectrum: Spectra, row: int, models: Spectra, most: int
    ) -> list[tuple[int, int, float]]:
        weights, left = self.coherency.weights, self.centred(spectrum)
        total, least = np.vdot(left, left).real, _LEAST_COHERENCE**2 * weights.sum()
        found: list[tuple[int, int, float]] = []
        floors, gain = np.where(self._possible[row], least, np.inf), self._gain[row]
        while len(found) < most:
            amplitudes = models @ left.conj()
            energies = np.abs(amplitudes) ** 2
            best = energies.max(axis=0)
            is_peak = best > floors
            is_peak[1:-1] &= (best[1:-1] > best[:-2]) & (best[1:-1] >= best[2:])
            is_peak[0] = is_peak[-1] = False
            column = int((best * is_peak).argmax())
            loss, energy = int(energies[:, column].argmax()), best[column] * is_peak[column]
            chance = np.abs(models[loss, column]) ** 2 @ (weights * self.coherency.variance[row])
            left = left - amplitudes[loss, column].conj() * models[loss, column]
            rivals = np.sum(np.abs(left @ self._transform * gain) ** 2)
            if energy <= max(_LEAST_DEVIATIONS**2 * chance, _LEAST_SHARE * (energy + rivals)):
                break
            found.append((loss, column, energy / total))
            own, length_m = self.cycles_per_m[column], self.coherency.offsets_m[-1]
            lobes = (self.cycles_per_m - own) * length_m
            is_below = (lobes > 0) & (self.cycles_per_m < _MOST_BELOW * own)
            share = np.where(is_below, np.interp(lobes, *_LEAST_BELOW), _LEAST_BESIDE_STRONGEST)
            floors = np.maximum(floors, np.where(np.abs(lobes) > 1, share * energy, np.inf))
            gain = gain * (np.abs(self._fk_axis - own) * length_m > 1)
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
