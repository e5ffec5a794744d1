"""What a place's soil verdict rests on."""

import numpy as np

from streamdas.outputs.text_tables import plain
from streamdas.store.earthquakes import events, soil
from streamdas_services.dashboard.web.events import OneEvent, find, missing
from streamdas_services.dashboard.web.reading import Reading
from streamdas_services.dashboard.web.reduce import Json


class OnePlace(OneEvent):
    distance_m: float


def evidence(reading: Reading, query: OnePlace) -> Json:
    database, event = reading.database, find(reading.database, query.event_id)
    if not events.product_path(database, event.onset_ns, "soil_evidence").exists():
        raise missing(event, "soil_evidence")
    found = soil.read_evidence(database, event, query.distance_m)
    return {
        name: plain(one) if isinstance(one, np.ndarray) else one
        for name, one in vars(found).items()
    }
