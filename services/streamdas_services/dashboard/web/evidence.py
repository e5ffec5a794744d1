"""What a place's soil verdict rests on."""

import numpy as np

from streamdas.events.event import Event
from streamdas.outputs import verdicts
from streamdas.outputs.text_tables import plain
from streamdas.store.earthquakes import events, soil
from streamdas.store.search import members_of_reference
from streamdas.times import iso
from streamdas_services.dashboard.web import places
from streamdas_services.dashboard.web.events import OnePlace, find, missing, softening_of
from streamdas_services.dashboard.web.query import Waiting
from streamdas_services.dashboard.web.reading import Reading
from streamdas_services.dashboard.web.reduce import Json, cells_around, grid, plain_columns


def verdict(reading: Reading, query: OnePlace) -> Json:
    """The place's row of `softening`, and the events of its reference."""
    row = _row(reading, find(reading.database, query.event_id), query.distance_m)
    uses_events = "events" in (row["basis"] or "") and row["reference_id"]
    members = members_of_reference(reading.database, row["reference_id"]) if uses_events else []
    return row | {
        "references": [
            {"event_id": one.event_id, "time": iso(one.onset_ns), "review": one.review}
            for one in members
            if one.event_id != query.event_id
        ]
    }


def evidence(reading: Reading, query: OnePlace) -> Json:
    database, event = reading.database, find(reading.database, query.event_id)
    row = _row(reading, event, query.distance_m)
    if not events.product_path(database, event.onset_ns, "soil_evidence").exists():
        if row["reason"] == verdicts.NOT_JUDGED:
            raise Waiting(f"No evidence was kept: it was {verdicts.NOT_JUDGED}.")
        raise missing(event, "soil_evidence")
    found = soil.read_evidence(database, event, row["distance_m"])
    arrays = {
        name: plain(one) if isinstance(one, np.ndarray) else one
        for name, one in vars(found).items()
    }
    return arrays | {"resonances_hz": verdicts.resonances_hz(found, row["f0_hz"] or np.nan)}


def spectrogram(reading: Reading, query: OnePlace) -> Json:
    database, event = reading.database, find(reading.database, query.event_id)
    row = _row(reading, event, query.distance_m)
    if not events.product_path(database, event.onset_ns, "waveforms").exists():
        raise missing(event, "waveforms")
    found = verdicts.spectrogram_at(database, event, row["distance_m"], row["f0_hz"] or np.nan)
    if found is None:
        raise places.unknown_at(row["distance_m"], row["reason"] or "the record is too short")
    frequencies = np.exp(cells_around(np.log(found.frequency_hz), holes=False))
    return grid(found.level_db, cells_around(found.after_onset_s, holes=False), frequencies) | {
        "distance_m": row["distance_m"],
        "window_s": found.window_s,
        "channels": found.channels,
    }


def _row(reading: Reading, event: Event, distance_m: float) -> Json:
    if not (columns := softening_of(reading, event)):
        raise missing(event, "softening")
    place = places.index_of(columns["distance_m"], distance_m)
    found = plain_columns(verdicts.with_reasons(columns), slice(place, place + 1))
    return {name: values[0] for name, values in found.items()}
