"""The f-k spectrum of each subarray's noise: it selects windows, and sums to ReMi's image."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from streamdas.cable import Layout
from streamdas.config import NoiseSettings
from streamdas.dsp.jit import aligned_zeros, inlined, jit
from streamdas.dsp.simd.lanes import LANES, Lanes, filled, load, root, store, summed
from streamdas.noise.pairs import thinned
from streamdas.noise.spectra import Spectra

_FREQUENCIES = 80
_WAVENUMBERS_PER_CHANNEL = 4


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
        angles_rad = np.pi / self._half * np.outer(np.arange(width), np.arange(self._half + 1))
        self._waves = _in_lanes(np.stack([np.cos(angles_rad), np.sin(angles_rad)], axis=1))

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

    def select(self, spectra: Spectra, good: NDArray[np.bool_], sums: FkSums) -> NDArray[np.bool_]:
        """Add one window's spectra, and give the channels that are kept."""
        present = good[self._channels] & (self._channels >= 0)
        counts, channels = present.sum(axis=1), np.where(present, self._channels, -1)
        ratios = np.empty((2, len(present)), np.float32)
        known, kept = np.empty((2, len(present)), bool)
        parts = np.empty((len(self._bins), present.shape[1], 2), np.float32)
        both = aligned_zeros(*self._zones.shape[1:])
        for number, count in enumerate(counts.tolist()):
            _take(spectra, channels[number], self._bins, max(count, 1) ** -0.5, parts)
            snr, ratio = ratios[:, number] = _transform(parts, self._waves, self._zones, both)
            known[number] = 0 < snr * ratio < math.inf and count > 1
            kept[number] = snr > self._min_snr or not known[number]
            if kept[number]:
                sums.amplitude[number] += both[:, : self._half + 1]
        sums.measured[:] += known
        sums.log_fk_snr[:] += np.log(np.where(known, ratios[0], 1))
        sums.log_left_right[:] += np.log(np.where(known, ratios[1], 1))
        sums.windows[:] += counts > 0
        sums.kept[:] += kept & (counts > 0)
        return good & np.repeat(kept, self._sizes)

    def _zone_weights(self, signal_m_s: tuple[float, float]) -> NDArray[np.float32]:
        """`[signal and background, f, k]`: they average where both zones are resolved."""
        frequency_hz = self._frequencies_hz[:, None]
        slow = self._cycles_per_m * signal_m_s[0] > frequency_hz
        zones = np.stack([~slow & (self._cycles_per_m * signal_m_s[1] >= frequency_hz), slow])
        cells = zones.sum(axis=2, keepdims=True)
        resolved = (cells >= _WAVENUMBERS_PER_CHANNEL).all(axis=0)
        return _in_lanes(zones * resolved / np.maximum(cells, 1))


def _in_lanes(values: NDArray[np.floating]) -> NDArray[np.float32]:
    """With zeros that fill the last axis to whole lanes."""
    out = aligned_zeros(*values.shape[:-1], values.shape[-1] + -values.shape[-1] % LANES)
    out[..., : values.shape[-1]] = values
    return out


@jit
def _take(
    spectra: Spectra,
    channels: NDArray[np.int64],
    bins: NDArray[np.int64],
    scale: float,
    out: NDArray[np.float32],
) -> None:
    for row, k in enumerate(bins):
        chunk, lane = np.uint64(k // LANES), np.uint64(k % LANES)
        for place, channel in enumerate(channels):
            for part in range(2):
                out[row, place, part] = spectra[chunk, channel, part, lane] * scale * (channel >= 0)


@jit
def _transform(
    parts: NDArray[np.float32],
    waves: NDArray[np.float32],
    zones: NDArray[np.float32],
    both: NDArray[np.float32],
) -> tuple[float, float]:
    """fkSNR and the left/right ratio, with the amplitude of `both` directions.

    Over so few channels a plain sum beats an FFT, and the two directions share its products.
    """
    (frequencies, places, _), width = parts.shape, both.shape[1]
    signal_left = signal_right = noise_left = noise_right = filled(0)
    for row in range(frequencies):
        for low in range(0, width, LANES):
            x_cos = x_sin = y_cos = y_sin = filled(0)
            for place in range(places):
                x, y, at = parts[row, place, 0], parts[row, place, 1], 2 * place * width + low
                cos, sin = load(waves, at), load(waves, at + width)
                x_cos, x_sin = x_cos + x * cos, x_sin + x * sin
                y_cos, y_sin = y_cos + y * cos, y_sin + y * sin
            left, right = _power(x_cos + y_sin, y_cos - x_sin), _power(x_cos - y_sin, y_cos + x_sin)
            at = row * width + low
            store(both, at, root(left) + root(right))
            signal, noise = load(zones, at), load(zones, both.size + at)
            signal_left, signal_right = signal_left + signal * left, signal_right + signal * right
            noise_left, noise_right = noise_left + noise * left, noise_right + noise * right
    ratio = summed(signal_left) / summed(signal_right)
    if ratio > 1:
        return summed(signal_left) / summed(noise_left), ratio
    return summed(signal_right) / summed(noise_right), ratio


@inlined
def _power(real: Lanes, imaginary: Lanes) -> Lanes:
    return real * real + imaginary * imaginary
