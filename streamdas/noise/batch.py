"""Windows of whitened spectra, whose products are summed before they share one inverse FFT."""

import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.jit import aligned_zeros, jit
from streamdas.noise.pairs import Pairs

WINDOWS = 8
_BINS = 64  # in a chunk: all the channels of some gathers then fit in the cache


class Batch:
    def __init__(self, channels: int, bins: int) -> None:
        self._chunks = aligned_zeros(-(-bins // _BINS), channels, WINDOWS, 2, _BINS)
        self._good = np.zeros((WINDOWS, channels), bool)
        self.windows = 0

    @property
    def size_bytes(self) -> int:
        return self._chunks.nbytes

    def add(self, spectra: NDArray[np.float32], good: NDArray[np.bool_]) -> None:
        """Take the `good` channels of `[channel, real and imaginary, bin]` spectra."""
        _spread(spectra, good, self.windows, self._chunks)
        self._good[self.windows] = good
        self.windows += 1

    def clear(self) -> None:
        self.windows = 0

    def counts(self, pairs: Pairs) -> NDArray[np.int64]:
        """For each trace, its pairs times the windows in which both channels are good."""
        good = np.packbits(self._good[: self.windows], axis=0)[0]
        both = np.bitwise_count(good[pairs.first] & good[pairs.second])
        return np.diff(np.append(0, np.cumsum(both, dtype=np.int64))[pairs.edges])

    def cross_spectra(self, pairs: Pairs, first: int, out: NDArray[np.complex64]) -> None:
        """`[trace, bin]` sums over pairs and windows, for the traces from `first` on."""
        if first == 0:
            self._chunks[:, :, self.windows :] = 0
        flat = self._chunks.reshape(*self._chunks.shape[:2], -1)
        edges = pairs.edges[first : first + len(out) + 1]
        _cross_spectra(flat, pairs.first, pairs.second, edges, out.view(np.float32))


@jit
def _spread(
    spectra: NDArray[np.float32], good: NDArray[np.bool_], window: int, chunks: NDArray[np.float32]
) -> None:
    for channel in range(len(spectra)):
        for chunk, part in np.ndindex((len(chunks), 2)):
            source = spectra[channel, part, chunk * _BINS : (chunk + 1) * _BINS]
            target, is_good = chunks[chunk, channel, window, part], good[channel]
            for at in range(len(source)):
                target[at] = source[at] if is_good else np.float32(0)


@jit
def _cross_spectra(
    chunks: NDArray[np.float32],
    first: NDArray[np.int64],
    second: NDArray[np.int64],
    edges: NDArray[np.int64],
    out: NDArray[np.float32],
) -> None:
    """The sizes are constants, so that the sum over windows is unrolled into registers."""
    total = np.empty(2 * _BINS, np.float32)
    for chunk in range(len(chunks)):
        low = 2 * _BINS * chunk
        bins = min(_BINS, (out.shape[1] - low) // 2)
        for trace in range(len(edges) - 1):
            for at in range(2 * _BINS):
                total[at] = 0
            for pair in range(edges[trace], edges[trace + 1]):
                one, other = first[pair], second[pair]
                for at in range(_BINS):
                    real, imaginary = total[at], total[at + _BINS]
                    for window in range(WINDOWS):
                        place = at + 2 * _BINS * window
                        a, b = chunks[chunk, one, place], chunks[chunk, one, place + _BINS]
                        c, d = chunks[chunk, other, place], chunks[chunk, other, place + _BINS]
                        real += a * c + b * d
                        imaginary += a * d - b * c
                    total[at], total[at + _BINS] = real, imaginary
            for at in range(bins):
                out[trace, np.uint64(low + 2 * at)] = total[at]
                out[trace, np.uint64(low + 2 * at + 1)] = total[at + _BINS]
