"""The f-k spectrum of each subarray's noise: it selects windows, and sums to ReMi's image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.cable import Layout
from streamdas.config import NoiseSettings
from streamdas.noise.pairs import thinned

_FREQUENCIES = 80
_WAVENUMBERS_PER_CHANNEL = 4
_TILE_SUBARRAYS = 8


@dataclass(frozen=True, eq=False)
class FkSums:
    """Sums over windows, for each subarray."""

    frequencies_hz: NDArray[np.float64]
    cycles_per_m: NDArray[np.float64]
    amplitude: NDArray[np.float32]
    """`[subarray, frequency, wavenumber]`: both directions, over the windows that were kept."""
    windows: NDArray[np.int32]
    kept: NDArray[np.int32]
    measured: NDArray[np.int32]
    """The windows whose two ratios are known."""
    log_fk_snr: NDArray[np.float64]
    log_left_right: NDArray[np.float64]

    def add(self, other: "FkSums") -> None:
        for name in ("amplitude", "windows", "kept", "measured", "log_fk_snr", "log_left_right"):
            getattr(self, name)[:] += getattr(other, name)


class Fk:
    """Selection by fkSNR (Cheng et al. 2023), on whitened spectra.

    The left/right ratio is the energy at surface-wave velocities that travels towards smaller
    distance, over that which travels the other way. fkSNR is the mean energy of the stronger of
    the two, over that at lower velocities on its side. Incoherent noise has about 1 for both.
    """

    def __init__(
        self,
        layout: Layout,
        edges: NDArray[np.int64],
        frequencies_hz: NDArray[np.float64],
        settings: NoiseSettings,
    ) -> None:
        self._sizes, self._min_snr = np.diff(edges), settings.min_fk_snr
        subarrays, step_m = thinned(layout, edges)
        places = [
            np.round((layout.distances_m[one] - layout.distances_m[one[0]]) / step_m).astype(int)
            for one in subarrays
        ]
        width = max(int(one[-1]) for one in places) + 1
        self._channels = np.full((len(subarrays), width), -1)
        for row, channels, place in zip(self._channels, subarrays, places, strict=True):
            row[place] = channels
        self._half = fft.next_fast_len(_WAVENUMBERS_PER_CHANNEL * width // 2)
        self._cycles_per_m = fft.rfftfreq(2 * self._half, step_m)

        high_hz = min(settings.band_hz[1], frequencies_hz[-1])
        wanted_hz = np.geomspace(max(settings.band_hz[0], high_hz / 48), high_hz, _FREQUENCIES)
        self._bins = np.unique(np.searchsorted(frequencies_hz, wanted_hz * (1 - 1e-9)))
        self._frequencies_hz = frequencies_hz[self._bins]
        self._zones = self._zone_weights(settings.fk_signal_m_s)

    def empty(self) -> FkSums:
        count = len(self._channels)
        amplitude = np.zeros((count, len(self._bins), self._half + 1), np.float32)
        windows, kept, measured = np.zeros((3, count), np.int32)
        snr, ratio = np.zeros((2, count))
        axes = self._frequencies_hz, self._cycles_per_m
        return FkSums(*axes, amplitude, windows, kept, measured, snr, ratio)

    def select(
        self, spectra: NDArray[np.float32], good: NDArray[np.bool_], sums: FkSums
    ) -> NDArray[np.bool_]:
        """Add one window's `[channel, 2, bin]` spectra, and give the channels that are kept."""
        present = good[self._channels] & (self._channels >= 0)
        counts, kept = present.sum(axis=1), np.empty(len(present), bool)
        scale = (present / np.sqrt(np.maximum(counts, 1))[:, None]).astype(np.float32)
        parts = spectra[:, :, self._bins]
        whole = parts[:, 0] + 1j * parts[:, 1]
        for first in range(0, len(present), _TILE_SUBARRAYS):
            tile = slice(first, first + _TILE_SUBARRAYS)
            traces = whole[self._channels[tile]].swapaxes(1, 2) * scale[tile, None]
            amplitude = np.abs(fft.fft(traces, 2 * self._half))
            left = amplitude[..., : self._half + 1]
            right = np.concatenate([left[..., :1], amplitude[..., : self._half - 1 : -1]], axis=2)
            snr, ratio = self._ratios(left, right)
            known = np.isfinite(snr * ratio) & (snr * ratio > 0) & (counts[tile] > 1)
            kept[tile] = ~known | (snr > self._min_snr)
            sums.amplitude[tile] += (left + right) * kept[tile, None, None]
            sums.measured[tile] += known
            sums.log_fk_snr[tile] += np.log(np.where(known, snr, 1))
            sums.log_left_right[tile] += np.log(np.where(known, ratio, 1))
        sums.windows[:] += counts > 0
        sums.kept[:] += kept & (counts > 0)
        return good & np.repeat(kept, self._sizes)

    def _ratios(
        self, left: NDArray[np.float32], right: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        (signal_left, noise_left), (signal_right, noise_right) = (
            self._zones @ (side * side).reshape(len(side), -1).T for side in (left, right)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = signal_left / signal_right
            return np.where(ratio > 1, signal_left / noise_left, signal_right / noise_right), ratio

    def _zone_weights(self, signal_m_s: tuple[float, float]) -> NDArray[np.float32]:
        """`[signal and background, f-k cell]`: they average where both zones are resolved."""
        frequency_hz = self._frequencies_hz[:, None]
        slow = self._cycles_per_m * signal_m_s[0] > frequency_hz
        zones = np.stack([~slow & (self._cycles_per_m * signal_m_s[1] >= frequency_hz), slow])
        cells = zones.sum(axis=2, keepdims=True)
        resolved = (cells >= _WAVENUMBERS_PER_CHANNEL).all(axis=0)
        return (zones * resolved / np.maximum(cells, 1)).reshape(2, -1).astype(np.float32)
