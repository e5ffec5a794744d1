"""Summing a stream's windows of noise into sub-stacks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch
from streamdas.config import NoiseSettings, Settings
from streamdas.dsp.ring import on_grid
from streamdas.health.quality import are_usable
from streamdas.noise.autocorrelation import PowerSums
from streamdas.noise.batch import WINDOWS, Batch
from streamdas.noise.coherence import Coherence, hop_samples
from streamdas.noise.fk import Fk, FkSums
from streamdas.noise.kinds import KINDS
from streamdas.noise.pairs import (
    Pairs,
    gather_pairs,
    section_numbers,
    subarray_edges,
    subarray_pairs,
)
from streamdas.noise.windows import WindowRing
from streamdas.times import duration_ns, sample_index, to_ns

_VERDICT_S = 5.0  # how long after a window the detector may yet find an onset in it
_BEFORE_ONSET_S = 1.0

Span = tuple[int, int | None]
"""A start and an end in nanoseconds; None while it lasts."""


@dataclass(frozen=True, eq=False)
class Sums:
    """Unnormalised correlations of one kind."""

    distances_m: NDArray[np.float64]
    offsets_m: NDArray[np.float64]
    sums: NDArray[np.float32]
    """`[group, offset, lag]`"""
    counts: NDArray[np.int32]
    """`[group, offset]`: the pairs times the windows in each sum."""


@dataclass(eq=False)
class SubStack:
    """The windows that start in one stretch of time."""

    start_ns: int
    lags_s: NDArray[np.float64]
    sums: dict[str, Sums]
    windows: int = 0
    next_window: int = 0
    """The number, counted from 1970, of the window after the last that it holds."""
    fk: FkSums | None = None
    power: PowerSums | None = None
    one_bit_power: PowerSums | None = None
    """That power summed over each subarray, if it is of one-bit noise."""
    l1_gathers: bool = False
    """Whether its gathers are to be stacked with equal L1 norms."""


def substack_edge_ns(epoch: Epoch, noise: NoiseSettings, time_ns: int) -> int:
    """When the first sub-stack begins that does not begin before a time."""
    hop = hop_samples(float(epoch.rate_hz), noise.window_s)
    length = hop * _windows_per_substack(epoch, noise, hop)
    return duration_ns(-(-sample_index(time_ns, epoch.rate_hz) // length) * length, epoch.rate_hz)


def _windows_per_substack(epoch: Epoch, noise: NoiseSettings, hop: int) -> int:
    return max(1, round(epoch.samples(noise.substack_s) / hop))


class Stacker:
    """Windows overlap by half, on a grid of absolute time.

    Those with a gap or with shaking stay out, and so does each window's bad channels.
    `straight` lists the channels of each straight section; without it the cable is one.
    """

    def __init__(
        self,
        epoch: Epoch,
        settings: Settings,
        window_s: float | None = None,
        straight: Sequence[slice] | None = None,
    ) -> None:
        noise = settings.noise
        self._epoch, self._health = epoch, settings.health
        self._coherence = Coherence(float(epoch.rate_hz), window_s or noise.window_s, noise)
        self._hop = self._coherence.hop
        self._per_substack = _windows_per_substack(epoch, noise, self._hop)
        layout, self._noise = epoch.layout, noise
        sections = section_numbers(layout, straight if noise.straight_only else None)
        self._edges = edges = subarray_edges(layout, sections, noise.subarray_m)
        self._fk = Fk(layout, edges, self._coherence.frequencies_hz, noise)
        self._fk_sums, self._power = self._fk.empty(), self._coherence.no_power(layout.channels)
        pairs = (gather_pairs(layout, sections, noise), subarray_pairs(layout, sections, edges))
        self._pairs = dict(zip(KINDS, pairs, strict=True))
        self._ring = WindowRing(layout.channels, self._hop, epoch.samples(_VERDICT_S + 2))
        self._spectra = Batch(layout.channels, self._coherence.length)
        self._batch: list[int] = []
        self._substack: SubStack | None = None
        self._next = self._end_index = 0

    @property
    def substack_bytes(self) -> int:
        traces = sum(pairs.offsets_m.size for pairs in self._pairs.values())
        return 4 * traces * len(self._coherence.lags_s) + self._spectra_bytes

    @property
    def memory_bytes(self) -> int:
        return (
            self.substack_bytes
            + self._spectra.size_bytes
            + self._spectra_bytes
            + self._ring.size_bytes
        )

    @property
    def _spectra_bytes(self) -> int:
        return self._fk_sums.amplitude.nbytes + self._power.nbytes

    @property
    def has_substack(self) -> bool:
        return self._substack is not None

    @property
    def needed_from_ns(self) -> int:
        """The start of the first window that is in no sub-stack yet."""
        return self._time_ns(self._batch[0] if self._batch else self._next)

    def is_full(self, substack: SubStack) -> bool:
        """Whether it has had its last window."""
        return substack.next_window % self._per_substack == 0

    def resume(self, substack: SubStack) -> None:
        """Go on with the latest sub-stack. Windows that it already holds are passed over."""
        self._substack, self._next = substack, substack.next_window

    def process(self, block: Block, shaking: Sequence[Span] = ()) -> Iterator[SubStack]:
        """Take the next block. The sub-stack is given each time it grows, and may grow again."""
        for part in on_grid(block, self._epoch.samples(1.0)):
            if part.first_index > self._end_index:
                yield from self._take_until(self._end_index, shaking)
                self._next = max(self._next, -(-part.first_index // self._hop))
            self._ring.write(part.first_index, part.data, part.clipped)
            self._end_index = part.end_index
            yield from self._take_until(part.end_index - self._epoch.samples(_VERDICT_S), shaking)

    def finish(self, shaking: Sequence[Span] = ()) -> Iterator[SubStack]:
        """Take in every whole window that has come."""
        yield from self._take_until(self._end_index, shaking)
        yield from self.flush()

    def flush(self) -> Iterator[SubStack]:
        """Take in the windows that wait for their batch to fill."""
        if not self._batch:
            return
        start_ns = self._time_ns(self._batch[0] // self._per_substack * self._per_substack)
        if self._substack is None or self._substack.start_ns != start_ns:
            self._substack = None  # frees its memory first
            sums = {kind: self._empty(pairs) for kind, pairs in self._pairs.items()}
            self._substack = SubStack(
                start_ns, self._coherence.lags_s, sums, l1_gathers=self._noise.l1_gathers
            )
        self._add_spectra(self._substack)
        for kind, pairs in self._pairs.items():
            total = self._substack.sums[kind]
            flat = total.sums.reshape(total.counts.size, -1)
            self._spectra.correlate(pairs, flat)
            total.counts[:] += self._spectra.counts(pairs).reshape(total.counts.shape)
        self._spectra.clear()
        self._substack.windows += len(self._batch)
        self._substack.next_window, self._batch = self._batch[-1] + 1, []
        yield self._substack

    def _add_spectra(self, substack: SubStack) -> None:
        substack.fk = substack.fk or self._fk.empty()
        substack.power = substack.power or self._no_power()
        substack.fk.add(self._fk_sums)
        by_channel = self._power.swapaxes(1, 2).reshape(-1, self._coherence.bins)
        substack.power.power[:] += by_channel[: self._epoch.layout.channels]
        if self._noise.one_bit:
            summed = np.add.reduceat(substack.power.power, self._edges[:-1])
            substack.one_bit_power = PowerSums(substack.power.frequencies_hz, summed)
        self._fk_sums = self._fk.empty()
        self._power.fill(0)

    def _no_power(self) -> PowerSums:
        shape = (self._epoch.layout.channels, self._coherence.bins)
        return PowerSums(self._coherence.frequencies_hz, np.zeros(shape, np.float32))

    def _take_until(self, end_index: int, shaking: Sequence[Span]) -> Iterator[SubStack]:
        while (self._next + 2) * self._hop <= end_index:
            number, self._next = self._next, self._next + 1
            if self._batch and self._batch_of(number) != self._batch_of(self._batch[0]):
                yield from self.flush()
            if not self._is_shaken(number, shaking):
                self._take(number)
            if self._batch_of(self._next) != self._batch_of(number):
                yield from self.flush()

    def _take(self, number: int) -> None:
        window = self._ring.window(number)
        good = are_usable(window.rms, window.peak, self._health) & ~window.clipped
        if good.any():
            spectra = self._spectra.vacant
            self._coherence.whiten(window, good, spectra, self._power)
            self._spectra.keep(self._fk.select(spectra, good, self._fk_sums))
            self._batch.append(number)

    def _is_shaken(self, number: int, shaking: Sequence[Span]) -> bool:
        start_ns, end_ns = self._time_ns(number), self._time_ns(number + 2)
        end_ns += to_ns(_BEFORE_ONSET_S)
        return any(first < end_ns and (last is None or last > start_ns) for first, last in shaking)

    def _batch_of(self, number: int) -> tuple[int, int]:
        substack, place = divmod(number, self._per_substack)
        return substack, place // WINDOWS

    def _empty(self, pairs: Pairs) -> Sums:
        shape = pairs.offsets_m.shape
        sums = np.zeros((*shape, len(self._coherence.lags_s)), np.float32)
        return Sums(pairs.distances_m, pairs.offsets_m, sums, np.zeros(shape, np.int32))

    def _time_ns(self, number: int) -> int:
        return duration_ns(number * self._hop, self._epoch.rate_hz)
