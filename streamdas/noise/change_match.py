"""How well a stretched reference explains the current correlations, frequency by frequency."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

TAPER_SHARE = 0.3
"""The part of the compared lags over which they fade out."""
_TINY = np.float32(1e-30)


class StackMatch:
    """`both` is `[current and reference, offset, lag]`, compared out to `end_s`."""

    def __init__(
        self,
        both: NDArray[np.float64],
        weights: NDArray[np.float64],
        lags_s: NDArray[np.floating],
        frequencies_hz: NDArray[np.float64],
        end_s: float,
    ) -> None:
        # What all offsets share is the interrogator's common mode, which no ground stretches.
        both = both - np.average(both, axis=1, weights=weights)[:, None]
        both *= np.sqrt(weights)[:, None]
        both /= np.maximum(np.abs(both).max(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
        zero = len(lags_s) // 2
        forward, backward = both[..., zero:], both[..., zero::-1]
        current, self._reference = np.stack([forward + backward, forward - backward], 1, dtype="f4")
        self._grid = float(lags_s[1] - lags_s[0]), float(end_s), tuple(frequencies_hz.tolist())
        self._current = self._spectra(current, np.zeros(1))[:, :, 0]
        self.energy = np.square(self._current).sum(axis=(0, 1)) + _TINY
        """`[frequency]`, of the current correlations."""

    def shares(self, changes: NDArray[np.floating]) -> NDArray[np.float64]:
        """`[change, frequency]`: the share of the energy that the reference explains."""
        spectra = self._spectra(self._reference, changes)
        products = np.einsum("pocf,pof->pcf", spectra, self._current).astype(float)
        norms = np.einsum("pocf,pocf->pcf", spectra, spectra) + _TINY
        return np.asarray((products**2 / norms).sum(axis=0) / self.energy)

    def _spectra(
        self, parts: NDArray[np.float32], changes: NDArray[np.floating]
    ) -> NDArray[np.float32]:
        """`[even and odd, offset, change, frequency]` of `[even and odd, offset, lag]` traces."""
        make = _transform if len(changes) > 3 else _transform.__wrapped__  # only a search repeats
        transform = make(*self._grid, tuple(changes.tolist()))
        lags = min(transform.shape[1], parts.shape[2])
        spectra = parts[..., :lags] @ transform[:, :lags]
        return spectra.reshape(2, parts.shape[1], len(changes), -1)


@lru_cache(maxsize=4)
def _transform(
    step_s: float, end_s: float, frequencies_hz: tuple[float, ...], changes: tuple[float, ...]
) -> NDArray[np.float32]:
    """Tapered cosines and sines on stretched lags, so that no trace is ever interpolated."""
    lags_s = np.arange(0, end_s * (1 + max(changes)), step_s)
    times_s = (lags_s[:, None] / (1 + np.array(changes))).astype(np.float32)[..., None]
    taper = np.sin(np.pi / 2 * np.clip((1 - times_s / end_s) / TAPER_SHARE, 0, 1)) ** 2
    taper[0] /= 2  # folding has counted lag zero twice
    phases = times_s * (2 * np.pi * np.array(frequencies_hz)).astype(np.float32)
    waves = np.stack([np.cos(phases), np.sin(phases)]) * taper
    return np.asarray(waves.reshape(2, len(lags_s), -1), np.float32)
