"""Softening, and the alerts that follow from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.arrays import Arrays, from_arrays, to_arrays
from streamdas.block import Epoch
from streamdas.config import Settings
from streamdas.events.event import Event
from streamdas.metrics.event_points import place_lines
from streamdas.soil.library import Library
from streamdas.soil.softening import Softening, measure
from streamdas.soil.summary import Summary, summarise_windows
from streamdas.soil.windows import follow, moving_windows
from streamdas.store.earthquakes import events, libraries
from streamdas.store.runtime.damage import product_or_none
from streamdas.unknown import Unknown
from streamdas_services.analysis.earthquake import EventAnalysis
from streamdas_services.analysis.library_cache import LibraryCache

SOIL_LIBRARY = "reference.spectra"


@dataclass(frozen=True, eq=False)
class Soil:
    """The softening library also judges which events may be references for the published dv/v."""

    library: Library
    weak: NDArray[np.bool_]
    """The channels at which this event may be one."""
    withdrawn: dict[int, NDArray[np.bool_]]
    """By onset: where earlier ones have now proved strong."""
    windows: tuple[NDArray[np.float64], list[Summary]]
    """The moving windows' times and spectra, which come from the same frames as the event's."""


def soil_library(cache: LibraryCache, epoch: Epoch, settings: Settings) -> Library:
    def make(saved: Arrays | None) -> Library:
        layout = epoch.layout
        return Library.restore(layout, settings, saved) if saved else Library(layout, settings)

    return cache.get(SOIL_LIBRARY, epoch.epoch_id, make)


def measure_soil(analysis: EventAnalysis) -> Soil:
    layout, library = (
        analysis.epoch.layout,
        soil_library(analysis.cache, analysis.epoch, analysis.settings),
    )
    time_s, spans_s = moving_windows(analysis.record)
    summary, *windows = summarise_windows(analysis.record, analysis.peaks, [None, *spans_s])
    softening = measure(summary, library)
    _keep(analysis, analysis.event, _stored(analysis, softening, library))
    analysis.keep(analysis.event, "spectra", to_arrays(summary))
    if analysis.is_pinned:
        library.witness(summary, softening)
        analysis.libraries[SOIL_LIBRARY] = library.save()
        return Soil(library, np.zeros(layout.channels, bool), {}, (time_s, windows))
    before = {event_id: library.channels_of(event_id) for event_id in library.event_ids}
    weak = library.offer(analysis.event.event_id, summary, softening)
    analysis.libraries[SOIL_LIBRARY] = library.save()
    for event in analysis.still_learning("softening"):
        _fill_in(analysis, event, library)
    is_full = len(library.event_ids) >= analysis.settings.dvv.max_references
    withdrawn = {
        events.find_event(analysis.database, event_id).onset_ns: was
        & ~library.channels_of(event_id)
        for event_id, was in before.items()
        if event_id in library.event_ids or not is_full  # the rest left only for their age
    }
    return Soil(library, weak, withdrawn, (time_s, windows))


def follow_in_time(analysis: EventAnalysis, soil: Soil) -> None:
    course = follow(*soil.windows, soil.library)
    analysis.keep(analysis.event, "softening_windows", to_arrays(course))


def _stored(analysis: EventAnalysis, softening: Softening, library: Library) -> Arrays:
    """Each place names its own reference, as a later one may fill some places in."""
    libraries.add_reference(analysis.database, softening.library_id, "softening", library.event_ids)
    arrays = to_arrays(softening)
    arrays["reference_id"] = np.full(len(softening.distance_m), softening.library_id)
    arrays["min_references"] = np.array(analysis.settings.dvv.min_references)
    return arrays


def _keep(analysis: EventAnalysis, event: Event, arrays: Arrays) -> None:
    softening = from_arrays(Softening, arrays)
    alerts = earthquake_alerts(softening, analysis.settings.alerts, event.event_id)
    analysis.alerts.take_earthquake(event.event_id, alerts, event.epoch_id, softening)
    fields = {name: arrays[name] for name in ("dvv_percent", "dvv_std_percent", "peak_strain")}
    lines = place_lines(
        "softening", analysis.database.cable, event, analysis.epoch, softening.distance_m, **fields
    )
    analysis.keep(event, "softening", arrays, lines)
    analysis.explain(event, "softening", softening.unknown, softening.references)


def _fill_in(analysis: EventAnalysis, event: Event, library: Library) -> None:
    if (old := product_or_none(analysis.database, event, "softening")) is None:
        return
    baseline = library.baseline(event.onset_ns, stacked=False)
    changed = (baseline.references != old["references"]) | baseline.ready
    changed &= old["unknown"] == Unknown.LEARNING
    if not changed.any():
        analysis.explain(event, "softening", old["unknown"], old["references"])
    elif (spectra := product_or_none(analysis.database, event, "spectra")) is not None:
        new = _stored(analysis, measure(from_arrays(Summary, spectra), library), library)
        merged = {name: np.where(changed, new[name], was) for name, was in old.items() if was.ndim}
        _keep(analysis, event, new | merged)
