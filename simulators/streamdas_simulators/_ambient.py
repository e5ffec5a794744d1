"""Stationary surface-wave noise: the ambient field, and machines beside the cable."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ._cache import TileCache
from ._rayleigh import Waveguide, spreading, sweep
from ._signal import (
    Sampling,
    Stream,
    add_overlap,
    band_gain,
    complex_normal,
    log_bell,
    phasor,
    ramp,
    random,
    tiles,
)
from ._site import CableGround
from ._sources import NoiseSource

_TILE_S = 16.0
_FADE_S = 2.0


class Ambient:
    """Independent tiles of noise, cross-faded at constant power.

    Each direction's wave loses amplitude as it goes and is topped up by local sources, so its
    power is the same everywhere and its coherence over n wavelengths is exp(-n / N).
    """

    def __init__(
        self,
        grid: Sampling,
        site: CableGround,
        cache: TileCache,
        rms_per_s: float,
        coherence_wavelengths: float,
        machines: Sequence[NoiseSource],
    ) -> None:
        self._grid, self._cache = grid, cache
        self._length = fft.next_fast_len(grid.samples(_TILE_S), real=True)
        fade = grid.samples(_FADE_S)
        self._hop = self._length - fade
        rising = ramp((np.arange(self._length) + 0.5) / fade)
        self._window = np.sqrt(rising * rising[::-1]).astype(np.float32)

        guide = Waveguide(grid, site, self._length)
        frequency_hz = guide.frequency_hz
        self._steps = guide.steps(1 / coherence_wavelengths)
        lost_power = -np.expm1(-2 * guide.step_cycles / coherence_wavelengths)
        self._top_up = np.sqrt(lost_power).astype(np.float32)
        shape = ramp((frequency_hz - 0.5) / 1.0) * ramp((29.0 - frequency_hz) / 6.0)
        shape /= np.sqrt(1 + frequency_hz / 10.0)
        self._amplitude = guide.response * _scaled(shape, rms_per_s / np.sqrt(2))
        in_band = self._amplitude * band_gain(frequency_hz)
        self.band_power = 4 * (in_band**2).sum(axis=1)  # Two directions, two signs of frequency.
        self._machines = [_machine_field(grid, site, guide, machine) for machine in machines]

    def add(self, out: np.ndarray, first: int) -> None:
        for tile in tiles(first, len(out), self._hop, self._length):
            for block in self._grid.blocks:
                traces = self._cache.get(self._traces, tile, block.start, block.stop)
                add_overlap(out[:, block], first, traces.T, tile * self._hop)

    def _traces(self, tile: int, start: int, stop: int) -> np.ndarray:
        spectra = self._cache.get(self._spectra, tile)[start:stop]
        return fft.irfft(spectra, self._length, norm="forward") * self._window

    def _spectra(self, tile: int) -> np.ndarray:
        rows, columns = self._amplitude.shape
        spectra = np.zeros((rows, columns), np.complex64)
        for way in (1, -1):
            generator = random(self._grid.seed, Stream.AMBIENT, tile, way)
            sources = complex_normal(generator, rows, columns)
            sources[1:] *= self._top_up[::way]
            spectra += sweep(sources, self._steps[::way])[::way]
        spectra *= self._amplitude
        for index, field in enumerate(self._machines):
            generator = random(self._grid.seed, Stream.MACHINE, tile, index)
            spectra += field * complex_normal(generator, 1, columns)
        return spectra


def _scaled(shape: np.ndarray, rms: float) -> np.ndarray:
    """One-sided Fourier amplitudes of this shape whose signal has this RMS."""
    return (shape * rms / np.sqrt(2 * np.sum(shape**2))).astype(np.float32)


def _machine_field(
    grid: Sampling, site: CableGround, guide: Waveguide, machine: NoiseSource
) -> np.ndarray:
    distance_m = np.abs(grid.distances_m - machine.position_m)
    path = np.cumsum(np.pad(guide.step_cycles, ((1, 0), (0, 0))), axis=0)
    cycles = np.abs(path - path[distance_m.argmin()])
    decay = spreading(distance_m)[:, None] * np.exp(-2 * np.pi * site.ground.damping_ratio * cycles)
    shape = log_bell(guide.frequency_hz, machine.frequency_hz, 0.5)
    amplitude = _scaled(shape, machine.shaking_per_s) * guide.response * decay
    return amplitude.astype(np.float32) * phasor(cycles)
