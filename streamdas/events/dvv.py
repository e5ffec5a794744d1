"""The published dv/v of an earthquake, against each channel's weakest events."""

from dataclasses import dataclass

import numpy as np
import xxhash
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.config import DvvSettings
from streamdas.events.acf import SAMPLES_PER_CYCLE, Acfs
from streamdas.events.peaks import Unknown
from streamdas.events.stretching import WINDOW_CYCLES, stretch

_WINDOW = round(WINDOW_CYCLES * SAMPLES_PER_CYCLE) + 1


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
    """For each band and channel, the ACFs of the events of weakest peak strain, weakest first."""

    def __init__(self, bands: int, channels: int, settings: DvvSettings) -> None:
        self._settings = settings
        shape = (bands, channels, settings.max_references)
        self._acfs = np.zeros((*shape, _WINDOW), np.float16)
        self._strain = np.full(shape, np.inf, np.float32)
        self._onsets_ns = np.zeros(shape, np.int64)

    @property
    def counts(self) -> NDArray[np.int64]:
        """`[band, channel]`"""
        return np.asarray(np.isfinite(self._strain).sum(axis=-1))

    @property
    def onsets_ns(self) -> list[int]:
        """The events that serve anywhere."""
        return sorted(np.unique_values(self._onsets_ns[np.isfinite(self._strain)]).tolist())

    @property
    def library_id(self) -> str:
        """Changes whenever a measurement could."""
        return xxhash.xxh3_64_hexdigest(self._onsets_ns.data)[:12]

    def offer(self, onset_ns: int, acfs: Acfs, weak: NDArray[np.bool_]) -> None:
        """Keep an event on those of the `weak` channels where it is among the weakest."""
        for band, strain in enumerate(acfs.peak_strain):
            wanted = weak & (acfs.unknown[band] == 0) & (strain < self._strain[band, :, -1])
            at = np.flatnonzero(wanted & ~(self._onsets_ns[band] == onset_ns).any(axis=-1))
            self._acfs[band, at, -1] = acfs.values[band, at, :_WINDOW]
            self._strain[band, at, -1] = strain[at]
            self._onsets_ns[band, at, -1] = onset_ns
            self._sort(band, at)

    def withdraw(self, onset_ns: int, channels: NDArray[np.bool_]) -> None:
        """Take an event out again on some channels."""
        for band in range(len(self._strain) if channels.any() else 0):
            gone = (self._onsets_ns[band] == onset_ns) & channels[:, None]
            self._strain[band, gone], self._onsets_ns[band, gone] = np.inf, 0
            self._sort(band, np.flatnonzero(gone.any(axis=-1)))

    def measure(self, onset_ns: int, acfs: Acfs, earlier: Dvv | None = None) -> Dvv:
        """An event's dv/v. Given an `earlier` result, only what was still learning changes."""
        result = earlier or _learning(acfs)
        least = self._settings.min_references
        for band, counts in enumerate(self.counts):
            # An event would pull its own reference towards itself, so it stays out if it can.
            own = (self._onsets_ns[band] == onset_ns) & (counts > least)[:, None]
            counts = counts - own.any(axis=-1)
            learning = result.unknown[band] == Unknown.LEARNING
            result.n_references[band, learning] = counts[learning]
            for count in np.unique(counts[learning & (counts >= least)]).tolist():
                at = np.flatnonzero(learning & (counts == count))
                slots = np.argsort(own[at], axis=-1, kind="stable")[:, :count]
                references = self._acfs[band, at[:, None], slots].astype(np.float32)
                found = stretch(acfs.values[band, at], references, self._settings.bootstraps)
                matched = np.isfinite(found.dvv_percent)
                result.dvv_percent[band, at] = found.dvv_percent
                result.dvv_std_percent[band, at] = found.dvv_std_percent
                result.correlation[band, at] = np.where(matched, found.correlation, np.nan)
                result.unknown[band, at] = np.where(matched, Unknown.NO, Unknown.OUT_OF_RANGE)
                result.reference_acf[band, at] = references.mean(axis=1)
        return result

    def save(self) -> Arrays:
        return {"acfs": self._acfs, "peak_strain": self._strain, "onsets_ns": self._onsets_ns}

    def restore(self, saved: Arrays) -> None:
        """Continue from `save`. A smaller `max_references` keeps the weakest."""
        kept = min(self._settings.max_references, saved["peak_strain"].shape[-1])
        for name, held in self.save().items():
            held[:, :, :kept] = saved[name][:, :, :kept]

    def _sort(self, band: int, channels: NDArray[np.intp]) -> None:
        order = np.argsort(self._strain[band, channels], axis=-1, kind="stable")
        for held in (self._acfs, self._strain, self._onsets_ns):
            held[band, channels] = held[band, channels[:, None], order]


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
