"""The catalogue service: it asks an FDSN event service what the cable's earthquakes were."""

import logging

from streamdas.catalogue.fdsn import fetch
from streamdas.errors import SourceError
from streamdas.store.earthquakes import catalogue
from streamdas.store.epochs import middle_of_cable
from streamdas.times import to_ns
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)


def run(service: Service) -> None:
    settings, database, last_problem = service.settings.catalogue, service.database, None
    while settings.url is not None and not service.stopping:
        if (span_ns := catalogue.stream_span_ns(database)) is None:
            service.pause(1.0)
            continue
        # By the data's time, which in a watched folder may be long ago.
        asked_ns = (span_ns[1] - to_ns(86_400 * settings.lookback_days), span_ns[1])
        try:
            found = fetch(settings.url, asked_ns, middle_of_cable(database), settings)
            catalogue.add_entries(database, found)
            last_problem = None
        except SourceError as error:
            if last_problem is None:
                log.warning("%s", error)
            last_problem = error
        service.pause(settings.every_s)
    while not service.stopping:
        service.pause(1.0)
