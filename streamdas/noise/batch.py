"""Windows of whitened spectra, whose products are summed before they share one inverse FFT."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.dsp.simd.lane_fft import WIDTH, LaneFft, point, set_point
from streamdas.dsp.simd.lanes import LANES, filled, load, load_some, store, store_some, transpose
from streamdas.noise.pairs import Pairs
from streamdas.noise.spectra import Spectra, empty_windows

WINDOWS = 8
_TILES = 12  # of traces at once: four gathers, which share most of their channels


class Batch:
    def __init__(self, channels: int, length: int) -> None:
        """For the spectra of transforms of a `length`."""
        self._memory, self._windows = empty_windows(WINDOWS, channels, length // 2 + 1)
        self._good = np.zeros((WINDOWS, channels), bool)
        self._length, self.windows = length, 0

    @property
    def size_bytes(self) -> int:
        return self._memory.nbytes

    @property
    def vacant(self) -> Spectra:
        """Where the next window is to be written, before `keep`."""
        return self._windows[self.windows]

    def keep(self, good: NDArray[np.bool_]) -> None:
        """Take in the `good` channels of the window that was written."""
        self.vacant[:, np.flatnonzero(~good)] = 0
        self._good[self.windows] = good
        self.windows += 1

    def clear(self) -> None:
        self.windows = 0

    def counts(self, pairs: Pairs) -> NDArray[np.int64]:
        """For each trace, its pairs times the windows in which both channels are good."""
        good = np.packbits(self._good[: self.windows], axis=0)[0]
        both = np.bitwise_count(good[pairs.first] & good[pairs.second])
        return np.diff(np.append(0, np.cumsum(both, dtype=np.int64))[pairs.edges])

    def correlate(self, pairs: Pairs, sums: NDArray[np.float32]) -> None:
        """Add the correlations over pairs and windows to `[trace, lag]` sums."""
        (chunks, channels), lags = self._windows[0].shape[:2], sums.shape[1]
        cross, inverse = aligned_zeros(_TILES, chunks * LANES, 2, WIDTH), LaneFft(self._length)
        rows = inverse.rows[(lags // 2 - np.arange(lags + -lags % LANES)) % self._length]
        windows, scratch = self._memory[: self.windows], aligned_zeros(2, LANES, WIDTH)
        for first in range(0, len(sums), _TILES * WIDTH):
            edges = pairs.edges[first : first + _TILES * WIDTH + 1]
            _cross_spectra(windows, channels, (pairs.first, pairs.second, edges), scratch, cross)
            for tile, low in enumerate(range(first, first + len(edges) - 1, WIDTH)):
                _pair_up(cross[tile], inverse.points)
                inverse.transform()
                _add_lags(inverse.points, rows, scratch, sums[low : low + WIDTH])


@jit
def _cross_spectra(
    windows: NDArray[np.float32],
    channels: int,
    pairs: tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]],
    scratch: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """`out` is `[tile, bin, real and imaginary, trace]`."""
    (first, second, edges), (count, apart) = pairs, windows.shape
    traces, bins = len(edges) - 1, out.shape[1]
    for chunk in range(bins // LANES):
        for low in range(0, traces + -traces % WIDTH, LANES):
            for trace in range(low, low + LANES):
                ac = bd = ad = bc = filled(0)
                for pair in range(edges[min(trace, traces)], edges[min(trace + 1, traces)]):
                    one = (chunk * channels + first[np.uint64(pair)]) * WIDTH
                    other = (chunk * channels + second[np.uint64(pair)]) * WIDTH
                    for window in range(count):
                        at, to = one + window * apart, other + window * apart
                        a, b = load(windows, at), load(windows, at + LANES)
                        c, d = load(windows, to), load(windows, to + LANES)
                        ac, bd, ad, bc = ac + a * c, bd + b * d, ad + a * d, bc + b * c
                store(scratch, (trace - low) * WIDTH, ac + bd)
                store(scratch, (trace - low) * WIDTH + LANES, ad - bc)
            place = (low // WIDTH * bins + chunk * LANES) * 2 * WIDTH + low % WIDTH
            transpose(scratch, 0, WIDTH, out, place, 2 * WIDTH)
            transpose(scratch, LANES, WIDTH, out, place + WIDTH, 2 * WIDTH)


@jit
def _pair_up(cross: NDArray[np.float32], points: NDArray[np.float32]) -> None:
    """The whole spectrum of one trace plus i times another, from half of each."""
    length = len(points)
    for k in range(length // 2 + 1):
        (a, c), (b, d) = point(cross, 2 * k), point(cross, 2 * k + 1)
        if 2 * k in (0, length):
            set_point(points, k, a, c)
        else:
            set_point(points, k, a - d, c + b)
            set_point(points, length - k, a + d, c - b)


@jit
def _add_lags(
    points: NDArray[np.float32],
    rows: NDArray[np.int64],
    scratch: NDArray[np.float32],
    sums: NDArray[np.float32],
) -> None:
    (traces, lags), scale, by_lag, by_trace = sums.shape, 1 / len(points), scratch[0], scratch[1]
    for low in range(0, lags, LANES):
        for lag in range(LANES):
            one, other = point(points, rows[low + lag])
            set_point(by_lag, lag, one * scale, other * scale)
        transpose(by_lag, 0, WIDTH, by_trace, 0, LANES)
        transpose(by_lag, LANES, WIDTH, by_trace, LANES * LANES, LANES)
        for trace in range(traces):
            at = trace * lags + low
            total = load_some(sums, at, lags - low) + load(by_trace, trace * LANES)
            store_some(sums, at, lags - low, total)
