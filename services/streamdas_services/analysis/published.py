"""The autocorrelations, and the published dv/v."""

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, from_arrays, to_arrays
from streamdas.block import Epoch
from streamdas.config import DvvSettings
from streamdas.events.dvv.acf import Acfs, autocorrelate, carried_bands_hz
from streamdas.events.dvv.library import AcfLibrary, Dvv
from streamdas.events.event import Event
from streamdas.metrics.event_points import dvv_lines
from streamdas.store.earthquakes import events, libraries
from streamdas.store.runtime.damage import product_or_none
from streamdas.unknown import Unknown
from streamdas_services.analysis.earthquake import EventAnalysis, named_for
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.soil import Soil


def library_name(band_lows_hz: NDArray[np.float64]) -> str:
    return named_for("reference.acfs", band_lows_hz.tolist())


def acf_library(cache: LibraryCache, epoch: Epoch, settings: DvvSettings) -> AcfLibrary:
    lows_hz = carried_bands_hz(float(epoch.rate_hz), settings)

    def make(saved: Arrays | None) -> AcfLibrary:
        library = AcfLibrary(len(lows_hz), epoch.layout.channels, settings)
        if saved is not None:
            library.restore(saved)
        return library

    return cache.get(library_name(lows_hz), epoch.epoch_id, make)


def measure_dvv(analysis: EventAnalysis, soil: Soil | None) -> None:
    """Without the soil's word that it was weak, an event is no reference."""
    settings, event = analysis.settings.dvv, analysis.event
    acfs = autocorrelate(analysis.record, settings, analysis.peaks)
    if not len(acfs.band_lows_hz):
        for product in ("acfs", "dvv"):
            events.set_note(analysis.database, event, product, "the rate is too low for every band")
        return
    analysis.keep(event, "acfs", to_arrays(acfs))
    library = acf_library(analysis.cache, analysis.epoch, settings)
    if soil is not None and not analysis.is_pinned:
        changes = library.changes
        for onset_ns, channels in soil.withdrawn.items():
            library.withdraw(onset_ns, channels)
        library.offer(event.onset_ns, acfs, soil.weak)
        if library.changes != changes:
            analysis.libraries[library_name(acfs.band_lows_hz)] = library.save()
    _measure(analysis, event, library, acfs, None)
    for earlier in analysis.still_learning("dvv"):
        _fill_in(analysis, earlier, library, acfs.band_lows_hz)


def _fill_in(
    analysis: EventAnalysis, event: Event, library: AcfLibrary, lows_hz: NDArray[np.float64]
) -> None:
    old = product_or_none(analysis.database, event, "dvv")
    if old is None or not np.array_equal(old["band_lows_hz"], lows_hz):
        return
    changed = (old["unknown"] == Unknown.LEARNING) & (old["n_references"] != library.counts)
    acfs = product_or_none(analysis.database, event, "acfs") if changed.any() else None
    if acfs is not None:
        _measure(analysis, event, library, from_arrays(Acfs, acfs), old)
    else:
        analysis.explain(event, "dvv", old["unknown"], old["n_references"])


def _measure(
    analysis: EventAnalysis, event: Event, library: AcfLibrary, acfs: Acfs, old: Arrays | None
) -> None:
    database, reference_id = analysis.database, library.library_id
    members = [events.make_id(database.cable, onset_ns) for onset_ns in library.onsets_ns]
    libraries.add_reference(database, reference_id, "dvv", members)
    # Each value names its own reference, as a later one may fill some values in.
    ids = np.append(old["reference_ids"] if old else [], reference_id)
    used = np.full(acfs.unknown.shape, len(ids) - 1, np.uint16)
    if old is not None:
        used = np.where(old["unknown"] == Unknown.LEARNING, used, old["reference"])
    dvv = library.measure(event.onset_ns, acfs, from_arrays(Dvv, old) if old else None)
    arrays: Arrays = to_arrays(dvv) | {
        "band_lows_hz": acfs.band_lows_hz,
        "peak_strain": acfs.peak_strain,
        "reference_ids": ids,
        "reference": used,
        "min_references": np.array(analysis.settings.dvv.min_references),
    }
    analysis.keep(
        event,
        "dvv",
        arrays,
        dvv_lines(database.cable, event, analysis.epoch, acfs.band_lows_hz, dvv),
    )
    analysis.explain(event, "dvv", dvv.unknown, dvv.n_references)
