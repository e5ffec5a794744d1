"""Cutting a stream into quiet windows, and each channel's spectrum of strain in them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, nested, part
from streamdas.block import Block, Epoch
from streamdas.config import Settings
from streamdas.dsp.ring import RingBuffer, on_grid
from streamdas.events.detection.detector import Detection, Detector, Shaking
from streamdas.health.quality import usable_channels
from streamdas.site.hv.curve import StrainWindow
from streamdas.site.hv.self_noise import channels_apart, coherence
from streamdas.site.hv.spectra import Smoother, fourier, log_frequencies, logarithm
from streamdas.times import duration_ns, to_ns

_VERDICT_S = 5.0  # how long after a window the detector may yet find an onset in it
_BEFORE_ONSET_S = 1.0
_UNENDED = np.iinfo(np.int64).max
_TILE = 256  # channels at a time


class StrainWindows:
    """Windows lie end to end on a grid of absolute time. Those with a gap or shaking stay out."""

    def __init__(self, epoch: Epoch, settings: Settings, channels: slice = slice(None)) -> None:
        hv, rate_hz = settings.hv, float(epoch.rate_hz)
        self._epoch, self._health, self._channels = epoch, settings.health, channels
        self._length = epoch.samples(hv.window_s)
        self._smooth = Smoother(self._length, rate_hz, log_frequencies(hv.band_hz), hv.smoothing)
        self._ring = RingBuffer(epoch, self._length + epoch.samples(_VERDICT_S + 2))
        self._detector = Detector(epoch, settings)
        self._shaking: dict[int, int] = {}
        self._next = self._end_index = 0

    @property
    def needed_from_ns(self) -> int:
        return self._time_ns(self._next)

    def process(self, block: Block) -> Iterator[StrainWindow]:
        self._note(self._detector.process(block))
        return self.refill(block)

    def refill(self, block: Block) -> Iterator[StrainWindow]:
        """Take a block that the detector had seen when it was saved."""
        for piece in on_grid(block, self._epoch.samples(1.0)):
            if piece.first_index > self._end_index:
                yield from self._until(self._end_index)
                self._next = max(self._next, -(-piece.first_index // self._length))
            self._ring.write(piece)
            self._end_index = piece.end_index
            yield from self._until(self._end_index - self._epoch.samples(_VERDICT_S))

    def finish(self) -> Iterator[StrainWindow]:
        self._note(self._detector.finish())
        return self._until(self._end_index)

    def save(self) -> Arrays:
        spans = [span for span in self._shaking.items() if span[1] > self.needed_from_ns]
        self._shaking = dict(spans)
        state = {
            "shaking": np.array(spans, np.int64),
            "next_index": np.array(self._next * self._length),
        }
        return state | nested("detector", self._detector.save())

    def restore(self, saved: Arrays) -> None:
        self._detector.restore(part("detector", saved))
        self._shaking = dict(saved["shaking"].tolist())
        self._next = -(-int(saved["next_index"]) // self._length)

    def _note(self, found: list[Detection | Shaking]) -> None:
        for one in found:
            if isinstance(one, Shaking):
                self._shaking[one.start_ns] = _UNENDED if one.end_ns is None else one.end_ns

    def _until(self, end_index: int) -> Iterator[StrainWindow]:
        while (self._next + 1) * self._length <= end_index:
            first, self._next = self._next * self._length, self._next + 1
            start_ns, end_ns = self._time_ns(self._next - 1), self._time_ns(self._next)
            guard_ns = end_ns + to_ns(_BEFORE_ONSET_S)
            if any(at < guard_ns and end > start_ns for at, end in self._shaking.items()):
                continue
            log_strain, alike = self._spectra(self._ring.read(first, first + self._length))
            if np.isfinite(log_strain).any():
                yield StrainWindow(start_ns, end_ns, log_strain, alike)

    def _spectra(self, window: Block) -> tuple[NDArray[np.float32], NDArray[np.float16]]:
        good, apart = usable_channels(window, self._health), channels_apart(window.layout)
        first, end, _ = self._channels.indices(len(good))
        strain, alike = [], []
        for low in range(first, end, _TILE):
            wide = slice(max(low - apart, 0), low + _TILE + apart)
            tile = slice(low - wide.start, min(low + _TILE, end) - wide.start)
            traces = np.where(good[wide], window.data[:, wide], np.float32(np.nan)).T.copy()
            spectra = fourier(traces, float(window.rate_hz))
            strain.append(logarithm(self._smooth.strain(np.abs(spectra[tile]))))
            alike.append(coherence(spectra, apart, self._smooth)[tile])
        return np.concatenate(strain, dtype=np.float32), np.concatenate(alike, dtype=np.float16)

    def _time_ns(self, number: int) -> int:
        return duration_ns(number * self._length, self._epoch.rate_hz)
