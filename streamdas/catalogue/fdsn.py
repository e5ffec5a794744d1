"""Asking an FDSN event service for its earthquakes."""

import io

from streamdas.catalogue.entry import CatalogueEntry
from streamdas.catalogue.files import parse_catalogue
from streamdas.config import CatalogueSettings
from streamdas.errors import ConfigError, SourceError

_TIMEOUT_S = 20
_DEGREE_KM = 111.195


def fetch(
    url: str,
    span_ns: tuple[int, int],
    cable_degrees: tuple[float, float] | None,
    settings: CatalogueSettings,
) -> list[CatalogueEntry]:
    """Those of a span of time, around the cable if its place is known. Raises `SourceError`."""
    from obspy import UTCDateTime
    from obspy.clients.fdsn import Client
    from obspy.clients.fdsn.header import FDSNException, FDSNNoDataException

    query = {"starttime": UTCDateTime(ns=span_ns[0]), "endtime": UTCDateTime(ns=span_ns[1])}
    if settings.min_magnitude is not None:
        query["minmagnitude"] = settings.min_magnitude
    if cable_degrees is not None:
        # To a tenth of a degree, as the service need not know where the cable lies.
        query["latitude"], query["longitude"] = (round(one, 1) for one in cable_degrees)
        query["maxradius"] = min(round(settings.max_distance_km / _DEGREE_KM + 0.1, 2), 180)
    answer = io.BytesIO()
    try:
        client = Client(url.partition("/fdsnws")[0], timeout=_TIMEOUT_S, _discover_services=False)
        client.get_events(filename=answer, **query)
        return parse_catalogue(answer.getvalue())
    except FDSNNoDataException:
        return []
    except (FDSNException, ConfigError, OSError, ValueError) as error:
        cause = " ".join(str(error).split())[:300]
        raise SourceError(f"the event service at {url} gave no catalogue: {cause}") from error
