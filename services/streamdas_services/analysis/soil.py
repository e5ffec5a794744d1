"""Softening, and the alerts that follow from it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.arrays import Arrays, from_arrays, to_arrays
from streamdas.block import Epoch
from streamdas.config import Settings
from streamdas.events.event import Event
from streamdas.metrics.event_points import place_lines
from streamdas.soil.evidence import evidence_of
from streamdas.soil.library import Library
from streamdas.soil.readiness import assess
from streamdas.soil.result import Softening, SoilVerdict
from streamdas.soil.softening import Measured, measure_in_full
from streamdas.soil.summary import Summary, WindowSpectra, summarise_windows
from streamdas.soil.windows import follow, moving_windows
from streamdas.store.earthquakes import events, libraries, soil
from streamdas.store.runtime.damage import product_or_none
from streamdas.unknown import Unknown
from streamdas_services.analysis.earthquake import EventAnalysis
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.soil_state import keep_states

SOIL_LIBRARY = "reference.spectra"
_POINTS = ("dvv_percent", "dvv_std_percent", "peak_strain", "detectable_percent", "f0_hz")


@dataclass(frozen=True, eq=False)
class Soil:
    """The softening library also judges which events may be references for the published dv/v."""

    library: Library
    weak: NDArray[np.bool_]
    """The channels at which this event may be one."""
    withdrawn: dict[int, NDArray[np.bool_]]
    """By onset: where earlier ones have now proved strong."""
    windows: tuple[NDArray[np.float64], WindowSpectra, Measured]
    """The moving windows' times and spectra, which come from the same frames as the event's."""


def soil_library(cache: LibraryCache, epoch: Epoch, settings: Settings) -> Library:
    def make(saved: Arrays | None) -> Library:
        layout = epoch.layout
        return Library.restore(layout, settings, saved) if saved else Library(layout, settings)

    return cache.get(SOIL_LIBRARY, epoch.epoch_id, make)


def measure_soil(analysis: EventAnalysis) -> Soil:
    layout, event = analysis.epoch.layout, analysis.event
    library = soil_library(analysis.cache, analysis.epoch, analysis.settings)
    time_s, spans_s = moving_windows(analysis.record)
    summary, spectra = summarise_windows(analysis.record, analysis.peaks, spans_s)
    measured = measure_in_full(summary, library)
    softening, windows = measured.softening, (time_s, spectra, measured)
    stored = _stored(analysis, softening, library)
    _keep(analysis, event, stored)
    analysis.keep(event, "soil_evidence", evidence_of(measured))
    keep_states(analysis.database, event, softening)
    # The stages are seven times the rest, and are needed again only to fill in what is missing.
    is_learning = stored["provisional"].any()
    kept = {
        name: one for name, one in to_arrays(summary).items() if is_learning or "stage" not in name
    }
    analysis.keep(event, "spectra", kept)
    if analysis.is_pinned:
        library.witness(summary, softening)
        analysis.libraries[SOIL_LIBRARY] = library.save()
        return Soil(library, np.zeros(layout.channels, bool), {}, windows)
    before = {event_id: library.channels_of(event_id) for event_id in library.event_ids}
    weak = library.offer(event.event_id, summary, softening)
    analysis.libraries[SOIL_LIBRARY] = library.save()
    for earlier in analysis.still_learning("softening"):
        _fill_in(analysis, earlier, library)
    is_full = len(library.event_ids) >= analysis.settings.dvv.max_references
    withdrawn = {
        events.find_event(analysis.database, event_id).onset_ns: was
        & ~library.channels_of(event_id)
        for event_id, was in before.items()
        if event_id in library.event_ids or not is_full  # the rest left only for their age
    }
    return Soil(library, weak, withdrawn, windows)


def follow_in_time(analysis: EventAnalysis, found: Soil) -> None:
    """What no alert waits for. Assessing the library also stacks it for the next earthquake."""
    analysis.keep(analysis.event, "softening_windows", to_arrays(follow(*found.windows)))
    analysis.libraries[soil.READINESS] = soil.readiness_arrays(to_arrays(assess(found.library)))


def _stored(analysis: EventAnalysis, softening: Softening, library: Library) -> Arrays:
    """Each place names its own reference, as a later one may fill some places in."""
    libraries.add_reference(analysis.database, softening.library_id, "softening", library.event_ids)
    arrays = to_arrays(softening)
    arrays["reference_id"] = np.full(len(softening.distance_m), softening.library_id)
    arrays["min_references"] = np.array(analysis.settings.dvv.min_references)
    # Once there are references enough, a value is measured again, unless it has told of a drop.
    arrays["provisional"] = (softening.unknown == Unknown.LEARNING) | (
        ~library.baseline(softening.time_ns, stacked=False).ready
        & (softening.unknown == Unknown.NO)
        & (softening.verdict < SoilVerdict.POSSIBLE)
    )
    return arrays


def _keep(analysis: EventAnalysis, event: Event, arrays: Arrays) -> None:
    softening = from_arrays(Softening, arrays)
    alerts = earthquake_alerts(softening, analysis.settings.alerts, event.event_id)
    healed = np.where(softening.baseline_is_sound, softening.state_percent, np.nan)
    analysis.alerts.take_earthquake(
        event.event_id, alerts, event.epoch_id, replace(softening, state_percent=healed)
    )
    fields = {name: getattr(softening, name) for name in _POINTS}
    lines = place_lines(
        "softening", analysis.database.cable, event, analysis.epoch, softening.distance_m, **fields
    )
    analysis.keep(event, "softening", arrays, lines)
    analysis.explain(
        event,
        "softening",
        softening.unknown,
        softening.references,
        may_improve=bool(arrays["provisional"].any()),
    )


def _fill_in(analysis: EventAnalysis, event: Event, library: Library) -> None:
    if (old := product_or_none(analysis.database, event, "softening")) is None:
        return
    baseline = library.baseline(event.onset_ns, stacked=False)
    is_learning = old["unknown"] == Unknown.LEARNING
    provisional = old.setdefault("provisional", is_learning)
    changed = (provisional & baseline.ready) | (
        is_learning & (baseline.references != old["references"])
    )
    if not changed.any():
        analysis.explain(
            event,
            "softening",
            old["unknown"],
            old["references"],
            may_improve=bool(provisional.any()),
        )
    elif (spectra := product_or_none(analysis.database, event, "spectra")) is not None:
        measured = measure_in_full(from_arrays(Summary, spectra), library)
        was = to_arrays(from_arrays(Softening, old)) | old
        # What the library learnt from the event stays as it was, so that it can be made again.
        taught = {name: was[name] for name in ("sightings", "baseline_ns")}
        taught["baseline_is_sound"] = was["baseline_is_sound"] & ~changed  # it came later
        _keep(
            analysis,
            event,
            _merged(changed, _stored(analysis, measured.softening, library), was) | taught,
        )
        evidence = product_or_none(analysis.database, event, "soil_evidence") or {}
        analysis.keep(event, "soil_evidence", _merged(changed, evidence_of(measured), evidence))


def _merged(changed: NDArray[np.bool_], new: Arrays, old: Arrays) -> Arrays:
    """Of arrays that have a row for each place, the new rows where they have changed."""
    return new | {
        name: np.where(changed, new[name].T, was.T).T
        for name, was in old.items()
        if name in new and was.shape == new[name].shape and was.shape[:1] == changed.shape
    }
