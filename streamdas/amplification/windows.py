"""A window of every place's trace, held as spectra."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

CELLS = 16
_PADDED_S = 16.0  # so a cell lasts about a second
_EDGE_S = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class PhaseWindow:
    spectra: NDArray[np.complex64]
    """`[place, frequency]`, with each place's own start as time zero."""
    start_s: NDArray[np.float64]
    taper: NDArray[np.float64]
    """Zero over the padding."""
    rate_hz: float

    @classmethod
    def cut(
        cls, traces: NDArray[np.float32], first_row: NDArray[np.float64], rows: int, rate_hz: float
    ) -> Self:
        """From a fractional row of each trace. NaN, and what lies outside the trace, is zero."""
        length = 2 * fft.next_fast_len(round(_PADDED_S * rate_hz / 2), real=True)
        taper = np.zeros(length)
        taper[:rows] = signal.windows.tukey(rows, 2 * _EDGE_S * rate_hz / rows)
        whole = np.round(first_row).astype(int)
        pieces = np.zeros((len(traces), length), np.float32)
        for piece, trace, first in zip(pieces, traces, whole, strict=True):
            inside = trace[max(first, 0) : max(first + rows, 0)]
            piece[max(-first, 0) :][: len(inside)] = inside
        pieces[np.isnan(pieces)] = 0
        pieces *= taper.astype(np.float32)
        spectra = fft.rfft(pieces) * delay((whole - first_row) / length, np.arange(length // 2 + 1))
        return cls(spectra=spectra, start_s=first_row / rate_hz, taper=taper, rate_hz=rate_hz)

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        return fft.rfftfreq(len(self.taper), 1 / self.rate_hz)

    @property
    def cell_s(self) -> NDArray[np.float64]:
        """How many seconds of steady noise each time cell holds."""
        cell = np.arange(len(self.taper)) * CELLS // len(self.taper)
        return np.bincount(cell, self.taper**2) / self.rate_hz

    def bins(self, edges_hz: NDArray[np.float64]) -> list[slice]:
        """The frequencies of each band: at least one."""
        edges = np.searchsorted(self.frequency_hz, edges_hz - 1e-9)
        return [slice(low, max(high, low + 1)) for low, high in pairwise(edges)]

    def energy(self, edges_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """`[place, band, time cell]`. Its sum over cells is the squared Fourier amplitude."""
        bands = []
        for bins in self.bins(edges_hz):
            count = bins.stop - bins.start
            envelope = fft.ifft(self.spectra[:, bins], CELLS * (count // CELLS + 1), norm="ortho")
            power = np.abs(envelope).astype(float).reshape(len(envelope), CELLS, -1) ** 2
            bands.append(power.sum(axis=2) / (count * self.rate_hz**2))
        return np.stack(bands, axis=1)

    def amplitude(
        self, from_s: float, length_s: float, band_hz: tuple[float, float]
    ) -> NDArray[np.float64]:
        """The Fourier amplitudes of a part of the window over a band, `[place, frequency]`."""
        first, rows = round(from_s * self.rate_hz), round(length_s * self.rate_hz)
        part = fft.irfft(self.spectra)[:, first : first + rows]
        part = part * signal.windows.tukey(rows, 0.1).astype(np.float32)
        frequency_hz = np.linspace(*band_hz, int(2 * length_s * (band_hz[1] - band_hz[0])) + 2)
        fourier = delay(np.arange(rows) / self.rate_hz, frequency_hz)
        return np.abs(part @ fourier).astype(float) / self.rate_hz


def delay(time_s: NDArray[np.floating], frequency_hz: NDArray[np.number]) -> NDArray[np.complex64]:
    """The factors `[time, frequency]` that delay a spectrum."""
    angle = (-2 * np.pi * np.outer(time_s, frequency_hz)).astype(np.float32)
    factors = np.empty(angle.shape, np.complex64)
    factors.real, factors.imag = np.cos(angle), np.sin(angle)
    return factors
