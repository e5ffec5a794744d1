"""Making a damaged library again, from what each earthquake has stored."""

import time
from collections.abc import Iterator
from contextlib import suppress

from streamdas.amplification import AmplificationAccumulator, EventAmplification
from streamdas.arrays import Arrays, from_arrays
from streamdas.errors import ConfigError
from streamdas.events.dvv.acf import Acfs, carried_bands_hz
from streamdas.events.dvv.library import AcfLibrary
from streamdas.events.event import Event
from streamdas.soil.library import Library
from streamdas.soil.result import Softening
from streamdas.soil.summary import Summary
from streamdas.store.earthquakes import libraries
from streamdas.store.runtime.damage import product_or_none, report_damage, set_aside
from streamdas_services.analysis.earthquake import EventAnalysis
from streamdas_services.analysis.soil import SOIL_LIBRARY, soil_library


def rebuild_library(analysis: EventAnalysis, error: libraries.DamagedLibraryError) -> None:
    """A kill on the way leaves it damaged, to be found and rebuilt again."""
    database, name = analysis.database, error.name
    what = "It is being made again from the stored earthquakes."
    report_damage(analysis.alerts, name, error, what)
    set_aside(database, error.path, keep=True)
    if name == SOIL_LIBRARY:
        arrays = _soil(analysis)
    else:
        arrays = _published(analysis) if libraries.is_reference(name) else _amplification(analysis)
    with libraries.replacing(database, analysis.event.epoch_id, {name: arrays}):
        analysis.alerts.resolve("store_damaged", time.time_ns(), name, "remade")


def _stored(
    analysis: EventAnalysis, product: str, *, since_reset: bool = True
) -> Iterator[tuple[Event, bool, Arrays]]:
    """The earlier earthquakes in their turn, whether the libraries were pinned, and a product."""
    taken = libraries.taken_events(
        analysis.database, analysis.event.epoch_id, since_reset=since_reset
    )
    for event, was_pinned in taken:
        analysis.beat()
        if event.event_id == analysis.event.event_id:
            continue
        if (arrays := product_or_none(analysis.database, event, product)) is not None:
            yield event, was_pinned, arrays


def _soil(analysis: EventAnalysis) -> Arrays:
    library = Library(analysis.epoch.layout, analysis.settings)
    for event, was_pinned, spectra in _stored(analysis, "spectra"):
        summary = from_arrays(Summary, spectra)
        measured = product_or_none(analysis.database, event, "softening")
        softening = from_arrays(Softening, measured) if measured else None
        if was_pinned:
            library.witness(summary, softening)
        else:
            library.offer(event.event_id, summary, softening)
    return library.save()


def _published(analysis: EventAnalysis) -> Arrays:
    """From the events that the soil's library now holds to be weak."""
    epoch, settings = analysis.epoch, analysis.settings
    lows_hz = carried_bands_hz(float(epoch.rate_hz), settings.dvv)
    library = AcfLibrary(len(lows_hz), epoch.layout.channels, settings.dvv)
    judge = soil_library(analysis.cache, epoch, settings)
    for event, was_pinned, arrays in _stored(analysis, "acfs"):
        if not was_pinned and arrays["band_lows_hz"].tolist() == lows_hz.tolist():
            weak = judge.channels_of(event.event_id)
            library.offer(event.onset_ns, from_arrays(Acfs, arrays), weak)
    return library.save()


def _amplification(analysis: EventAnalysis) -> Arrays:
    accumulator = AmplificationAccumulator(analysis.epoch, analysis.settings.amplification)
    for _, _, arrays in _stored(analysis, "amplification", since_reset=False):
        with suppress(ConfigError):  # measured with other settings, for another accumulator
            accumulator.add(from_arrays(EventAmplification, arrays))
    return accumulator.save()
