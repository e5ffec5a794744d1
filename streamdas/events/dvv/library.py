"""The published dv/v of an earthquake, against each channel's weakest events."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import xxhash
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.config import DvvSettings
from streamdas.dsp.jit import jit
from streamdas.dsp.simd.lanes import LANES, load, store
from streamdas.dsp.threads import in_halves
from streamdas.events.dvv.acf import SAMPLES_PER_CYCLE, Acfs
from streamdas.events.dvv.stretching import WINDOW_CYCLES, Stretch, stretch_tiles
from streamdas.unknown import Unknown

_WINDOW = round(WINDOW_CYCLES * SAMPLES_PER_CYCLE) + 1
_HALF_SCALE = 2.0**112  # between the two formats' exponents


@dataclass(frozen=True, eq=False)
class Dvv:
    """`[band, channel]` values, NaN wherever `unknown` gives a reason."""

    dvv_percent: NDArray[np.float32]
    dvv_std_percent: NDArray[np.float32]
    correlation: NDArray[np.float32]
    n_references: NDArray[np.uint8]
    unknown: NDArray[np.uint8]
    reference_acf: NDArray[np.float16]
    """`[band, channel, lag]`: the mean of the references that were used."""


class AcfLibrary:
    """For each band and channel, the ACFs of the events of weakest peak strain, weakest first.

    It can take hundreds of megabytes, so it is changed in place and never copied.
    """

    def __init__(self, bands: int, channels: int, settings: DvvSettings) -> None:
        self._settings = settings
        shape = (bands, channels, settings.max_references)
        self._acfs = np.zeros((*shape, _WINDOW), np.float16)
        self._strain = np.full(shape, np.inf, np.float32)
        self._onsets_ns = np.zeros(shape, np.int64)
        self._uses: Counter[int] = Counter()
        self.counts = np.zeros(shape[:2], np.int64)
        """`[band, channel]`"""
        self.changes = 0
        """It grows whenever `save` would give something else."""

    @property
    def onsets_ns(self) -> list[int]:
        """The events that serve anywhere."""
        return sorted(self._uses)

    @property
    def library_id(self) -> str:
        """Changes whenever a measurement could."""
        return xxhash.xxh3_64_hexdigest(self._onsets_ns.data)[:12]

    def offer(self, onset_ns: int, acfs: Acfs, weak: NDArray[np.bool_]) -> None:
        """Keep an event on those of the `weak` channels where it is among the weakest."""
        is_member, size = self._uses[onset_ns] > 0, self._strain.shape[-1]
        for band, strain in enumerate(acfs.peak_strain):
            wanted = weak & (acfs.unknown[band] == 0) & (strain < self._strain[band, :, -1])
            if is_member:
                wanted &= self._slots_of(onset_ns, band) == size
            self._uses.subtract(
                _tally(self._onsets_ns[band, wanted & (self.counts[band] == size), -1])
            )
            slots = (self._strain[band] <= strain[:, None]).sum(axis=-1)
            new = (acfs.values[band, :, :_WINDOW], strain, np.full(len(strain), onset_ns))
            for slot in np.unique(slots[wanted]).tolist():
                at = np.flatnonzero(wanted & (slots == slot))
                for held, values in zip(self.save().values(), new, strict=True):
                    held[band, at, slot + 1 :] = held[band, at, slot:-1]
                    held[band, at, slot] = values[at]
            self._count(onset_ns, band, wanted, 1)

    def withdraw(self, onset_ns: int, channels: NDArray[np.bool_]) -> None:
        """Take an event out again on some channels."""
        for band in range(len(self._strain) if self._uses[onset_ns] and channels.any() else 0):
            slots = self._slots_of(onset_ns, band)
            gone = channels & (slots < self.counts[band])
            for slot in np.unique(slots[gone]).tolist():
                at = np.flatnonzero(gone & (slots == slot))
                for held, empty in zip(self.save().values(), (0, np.inf, 0), strict=True):
                    held[band, at, slot:-1] = held[band, at, slot + 1 :]
                    held[band, at, -1] = empty
            self._count(onset_ns, band, gone, -1)

    def measure(self, onset_ns: int, acfs: Acfs, earlier: Dvv | None = None) -> Dvv:
        """An event's dv/v. Given an `earlier` result, only what was still learning changes."""
        result = earlier or _learning(acfs)

        def measure(bands: range) -> None:
            for band in bands:
                self._measure_band(onset_ns, acfs, band, result)

        bands, channels = self.counts.shape
        in_halves(measure, range(bands), channels)
        return result

    def save(self) -> Arrays:
        return {"acfs": self._acfs, "peak_strain": self._strain, "onsets_ns": self._onsets_ns}

    def restore(self, saved: Arrays) -> None:
        """Continue from `save`, taking over its arrays. A smaller limit keeps the weakest."""
        kept = min(self._settings.max_references, saved["peak_strain"].shape[-1])
        if saved["acfs"].shape == self._acfs.shape:
            self._acfs, self._strain, self._onsets_ns = (saved[name] for name in self.save())
        else:
            for name, held in self.save().items():
                held[:, :, :kept] = saved[name][:, :, :kept]
        self._uses.clear()
        for band, strain in enumerate(self._strain):
            self.counts[band] = np.isfinite(strain).sum(axis=-1)
            self._uses.update(_tally(self._onsets_ns[band, np.isfinite(strain)]))

    def _measure_band(self, onset_ns: int, acfs: Acfs, band: int, result: Dvv) -> None:
        counts, least = self.counts[band], self._settings.min_references
        learning = result.unknown[band] == Unknown.LEARNING
        # An event would pull its own reference towards itself, so it stays out if it can.
        own = counts.copy()
        if self._uses[onset_ns]:
            spare = np.flatnonzero(learning & (counts > least))
            own[spare] = self._slots_of(onset_ns, band, spare)
        counts = counts - (own < counts)
        result.n_references[band, learning] = counts[learning]
        for count in np.unique(counts[learning & (counts >= least)]).tolist():
            at = np.flatnonzero(learning & (counts == count))
            found, mean = self._stretch(acfs.values[band, at], band, at, own[at], count)
            matched = np.isfinite(found.dvv_percent)
            result.dvv_percent[band, at] = found.dvv_percent
            result.dvv_std_percent[band, at] = found.dvv_std_percent
            result.correlation[band, at] = np.where(matched, found.correlation, np.nan)
            result.unknown[band, at] = np.where(matched, Unknown.NO, Unknown.OUT_OF_RANGE)
            result.reference_acf[band, at] = mean

    def _slots_of(
        self, onset_ns: int, band: int, channels: NDArray[np.intp] | slice = slice(None)
    ) -> NDArray[np.intp]:
        """Beyond the last slot where the event is not held."""
        held = self._onsets_ns[band, channels] == onset_ns
        return np.where(held.any(axis=-1), held.argmax(axis=-1), held.shape[-1])

    def _count(self, onset_ns: int, band: int, channels: NDArray[np.bool_], step: int) -> None:
        self.counts[band] = np.minimum(self.counts[band] + step * channels, self._strain.shape[-1])
        self._uses[onset_ns] += step * int(channels.sum())
        self._uses = +self._uses  # forgets those that have left
        self.changes += int(channels.sum())

    def _stretch(
        self,
        acfs: NDArray[np.float32],
        band: int,
        channels: NDArray[np.intp],
        own: NDArray[np.int64],
        count: int,
    ) -> tuple[Stretch, NDArray[np.float32]]:
        """Against the first `count` references but for the `own` slots. Also gives their mean."""
        mean, halves = np.empty((len(acfs), _WINDOW), np.float32), self._acfs[band].view(np.uint16)
        halves = halves.reshape(len(halves), -1)

        def fill(tile: slice, out: NDArray[np.float32]) -> None:
            _gather(halves, channels[tile], own[tile], out)
            mean[tile] = out[:, : mean[tile].size].sum(axis=0).reshape(-1, _WINDOW) / count

        return stretch_tiles(acfs, fill, count, _WINDOW, self._settings.bootstraps), mean


def _tally(onsets_ns: NDArray[np.int64]) -> dict[int, int]:
    return dict(zip(*(part.tolist() for part in np.unique_counts(onsets_ns)), strict=True))


@jit
def _gather(
    halves: NDArray[np.uint16],
    channels: NDArray[np.intp],
    own: NDArray[np.int64],
    out: NDArray[np.float32],
) -> None:
    """Finite float16 values are widened by their bits, many times faster than NumPy does it."""
    bits = np.zeros(halves.shape[1] + LANES, np.uint32)
    values = bits.view(np.float32)
    for item in range(len(channels)):
        source = halves[channels[item]]
        for at in range(len(source)):
            bits[at] = (source[at] & 0x7FFF) << 13 | (source[at] & 0x8000) << 16
        for reference in range(len(out)):  # the next item overwrites the lanes beyond the window
            value = load(values, (reference + (reference >= own[item])) * _WINDOW)
            store(out, reference * out.shape[1] + item * _WINDOW, value * _HALF_SCALE)


def _learning(acfs: Acfs) -> Dvv:
    shape = acfs.unknown.shape
    return Dvv(
        dvv_percent=np.full(shape, np.nan, np.float32),
        dvv_std_percent=np.full(shape, np.nan, np.float32),
        correlation=np.full(shape, np.nan, np.float32),
        n_references=np.zeros(shape, np.uint8),
        unknown=np.where(acfs.unknown > 0, acfs.unknown, Unknown.LEARNING).astype(np.uint8),
        reference_acf=np.full((*shape, _WINDOW), np.nan, np.float16),
    )
