"""Site amplification: this event's, and that of all events so far."""

from streamdas.amplification import AmplificationAccumulator, Unmeasured, measure_amplification
from streamdas.arrays import to_arrays
from streamdas.metrics.event_points import place_lines
from streamdas.store.earthquakes import events, libraries
from streamdas_services.analysis.earthquake import Case, named_for

_FIELDS = ("site_term", "site_term_std", "spectral_ratio", "reference_ratio", "noise_level")


def measure_site(case: Case) -> None:
    settings, event = case.settings.amplification, case.event
    found = measure_amplification(case.record, case.peaks, settings)
    if isinstance(found, Unmeasured):
        events.set_note(case.database, event, "amplification", found.reason)
        return
    name = named_for("amplification", settings.stack_m, settings.band_hz)
    accumulator = AmplificationAccumulator(case.epoch, settings)
    if (saved := case.library(name)) is not None:
        accumulator.restore(saved)
    accumulator.add(found)
    profile = to_arrays(accumulator.profile())
    case.libraries |= {name: accumulator.save(), libraries.AMPLIFICATION: profile}
    fields = {field: profile[field] for field in _FIELDS}
    where = (case.database.cable, event, case.epoch, profile["distance_m"])
    case.keep(
        event, "amplification", to_arrays(found), place_lines("amplification", *where, **fields)
    )
