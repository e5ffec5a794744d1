"""Site amplification: this event's, and that of all events so far."""

from streamdas.amplification import AmplificationAccumulator, Unmeasured, measure_amplification
from streamdas.arrays import to_arrays
from streamdas.metrics.event_points import place_lines
from streamdas.store.earthquakes import events, libraries
from streamdas_services.analysis.earthquake import EventAnalysis, named_for

_FIELDS = ("site_term", "site_term_std", "spectral_ratio", "reference_ratio", "noise_level")


def measure_site_amplification(analysis: EventAnalysis) -> None:
    settings, event = analysis.settings.amplification, analysis.event
    found = measure_amplification(analysis.record, analysis.peaks, settings)
    if isinstance(found, Unmeasured):
        events.set_note(analysis.database, event, "amplification", found.reason)
        return
    name = named_for("amplification", settings.stack_m, settings.band_hz)
    accumulator = AmplificationAccumulator(analysis.epoch, settings)
    if (saved := analysis.library(name)) is not None:
        accumulator.restore(saved)
    accumulator.add(found)
    profile = to_arrays(accumulator.profile())
    analysis.libraries |= {name: accumulator.save(), libraries.AMPLIFICATION: profile}
    fields = {field: profile[field] for field in _FIELDS}
    where = (analysis.database.cable, event, analysis.epoch, profile["distance_m"])
    analysis.keep(
        event, "amplification", to_arrays(found), place_lines("amplification", *where, **fields)
    )
