"""What the libraries learn from events that are not measured: from their stored results."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from streamdas.amplification import AmplificationAccumulator, EventAmplification
from streamdas.arrays import Arrays, from_arrays, to_arrays
from streamdas.config import Settings
from streamdas.dsp.statistics import nan_quantile
from streamdas.errors import ConfigError
from streamdas.events.dvv.acf import Acfs, carried_bands_hz
from streamdas.events.event import Event
from streamdas.soil.readiness import assess
from streamdas.soil.result import Softening
from streamdas.soil.summary import Summary
from streamdas.store import drafts
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries, soil
from streamdas.store.epochs import read_epoch
from streamdas.store.runtime.damage import product_or_none
from streamdas.unknown import Unknown
from streamdas_services.analysis.earthquake import named_for
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.published import acf_library, library_name
from streamdas_services.analysis.soil import SOIL_LIBRARY, soil_library


class Learner:
    """One epoch's libraries, held in memory for a run of events."""

    def __init__(
        self, database: Database, cache: LibraryCache, epoch_id: str, settings: Settings
    ) -> None:
        self._database, self._settings = database, settings
        epoch = read_epoch(database, epoch_id)
        self._lows_hz = carried_bands_hz(float(epoch.rate_hz), settings.dvv)
        self._soil = soil_library(cache, epoch, settings)
        self._acfs = acf_library(cache, epoch, settings.dvv)
        shaping = settings.amplification
        self._sums_name = named_for("amplification", shaping.stack_m, shaping.band_hz)
        self._sums, self._has_added = AmplificationAccumulator(epoch, shaping), False
        if (saved := libraries.read_library(database, self._sums_name, epoch_id)) is not None:
            self._sums.restore(saved)

    def offer(self, event: Event, *, is_pinned: bool = False, is_judged: bool = True) -> None:
        """As its analysis would. Unless `is_judged`, its old softening is not held against it."""
        if (spectra := product_or_none(self._database, event, "spectra")) is None:
            return
        measured = product_or_none(self._database, event, "softening") if is_judged else None
        summary, library = from_arrays(Summary, spectra), self._soil
        softening = from_arrays(Softening, measured) if measured else None
        if is_pinned:
            library.witness(summary, softening)
            return
        before = {event_id: library.channels_of(event_id) for event_id in library.event_ids}
        weak = library.offer(event.event_id, summary, softening)
        is_full = len(library.event_ids) >= self._settings.dvv.max_references
        for event_id, was in before.items():
            if event_id in library.event_ids or not is_full:  # the rest left only for their age
                onset_ns = events.find_event(self._database, event_id).onset_ns
                self._acfs.withdraw(onset_ns, was & ~library.channels_of(event_id))
        acfs = product_or_none(self._database, event, "acfs") if weak.any() else None
        if acfs is not None and np.array_equal(acfs["band_lows_hz"], self._lows_hz):
            self._acfs.offer(event.onset_ns, from_arrays(Acfs, acfs), weak)

    def add_amplification(self, event: Event) -> None:
        if (arrays := product_or_none(self._database, event, "amplification")) is not None:
            with suppress(ConfigError):  # measured with other settings, for another accumulator
                self._sums.add(from_arrays(EventAmplification, arrays))
                self._has_added = True

    def libraries(self) -> dict[str, Arrays]:
        readiness = soil.readiness_arrays(to_arrays(assess(self._soil)))
        learnt = {SOIL_LIBRARY: self._soil.save(), soil.READINESS: readiness}
        if len(self._lows_hz):
            learnt[library_name(self._lows_hz)] = self._acfs.save()
        if self._has_added:
            learnt[self._sums_name] = self._sums.save()
            learnt[libraries.AMPLIFICATION] = to_arrays(self._sums.profile())
        return learnt


def weakest(
    database: Database, pool: list[Event], settings: Settings, summarise: Callable[[Event], None]
) -> list[Event]:
    """The references of a collection, in order of time, as Viens et al. (2022) chose theirs.

    They are its weaker half, up to `dvv.max_references`, of those that are above the noise.
    `summarise` sees to it that an event has its spectra, which only the weaker ones need.
    """
    sized = []
    for event in pool:
        arrays = events.read_product(database, event, drafts.SIZE)
        if arrays := arrays or events.read_product(database, event, "spectra", ["peak"]):
            sized.append((event, arrays["peak"]))
    if not sized:
        return []
    peaks = np.array([np.where(peak > 0, peak, np.nan) for _, peak in sized])
    # Against each place's usual peak, so that it does not matter which places an event lacks.
    sizes = nan_quantile(peaks / nan_quantile(peaks.T, 0.5), 0.5)
    least_places = np.quantile(np.isfinite(peaks).sum(axis=1), 0.75) / 2
    chosen, usable, dvv = list[int](), int(np.isfinite(sizes).sum()), settings.dvv
    for index in np.argsort(sizes, kind="stable")[:usable].tolist():
        # One more than the least, since a reference is measured against the others.
        if len(chosen) >= min(max(dvv.min_references + 1, usable // 2), dvv.max_references):
            break
        if (
            len(chosen) > 1
            and sizes[index] > settings.softening.strong_ratio * sizes[chosen[len(chosen) // 2]]
        ):
            break
        summarise(event := sized[index][0])
        found = events.read_product(database, event, "spectra", ["unknown"], ["fit_for_reference"])
        if (
            found is not None
            and found.get("fit_for_reference", True)
            and (found["unknown"] == Unknown.NO).sum() >= least_places
        ):
            chosen.append(index)
        else:
            usable -= 1
    return [sized[index][0] for index in sorted(chosen)]
