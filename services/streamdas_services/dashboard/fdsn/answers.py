"""What each service answers: a body and its media type. An empty body is no data."""

from collections import defaultdict

from streamdas.catalogue.entry import CatalogueEntry
from streamdas.config import ObservatorySettings
from streamdas.events.event import Event
from streamdas.observatory.stations import channel_stations, stations_of
from streamdas.outputs.fdsn import inventory
from streamdas.outputs.fdsn.inventory import StationPeriod
from streamdas.outputs.fdsn.waveforms import TooMuchDataError, station_records
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import list_events
from streamdas.store.observatory.periods import list_periods
from streamdas.times import iso
from streamdas_services.dashboard.fdsn.queries import (
    LIMIT_NS,
    DataselectQuery,
    EventQuery,
    QueryError,
    StationQuery,
)

MAX_BYTES = 128 * 2**20
XML, TEXT = "application/xml", "text/plain"
_MOST_EVENTS, _MOST_WITH_ARRIVALS = 20_000, 500
_MOST_SPANS = 200
_EVENT_COLUMNS = (
    "EventID Time Latitude Longitude Depth/km Author Catalog Contributor ContributorID MagType "
    "Magnitude MagAuthor EventLocationName EventType"
)

Answer = tuple[str | bytes, str]


def stations(
    database: Database, settings: ObservatorySettings, queries: list[StationQuery]
) -> Answer:
    level, is_text = queries[0].level, queries[0].format == "text"
    if is_text and level == "response":
        raise QueryError("format=text has no level=response")
    listed = inventory.station_periods(list_periods(database), settings)
    if not (listed := [one for one in listed if any(_asks_for(query, one) for query in queries)]):
        return "", TEXT
    if is_text:
        return inventory.station_text(listed, database.cable, level), TEXT
    return inventory.station_xml(listed, database.cable, settings.agency, level), XML


def waveforms(
    database: Database, settings: ObservatorySettings, queries: list[DataselectQuery]
) -> Answer:
    by_span = defaultdict(list)
    for query in queries if queries[0].quality not in "RQM" else ():
        by_span[query.starttime, query.endtime].append(query)
    if len(by_span) > _MOST_SPANS:
        raise TooMuchDataError(f"a request may have {_MOST_SPANS} different spans of time")
    body = bytearray()
    for period in list_periods(database):
        listed = stations_of(period.epoch, settings, period.left_out)
        every = channel_stations(period.epoch, settings)
        channels = {one.code: one for one in every if not period.left_out[one.channel]}
        for span_ns, own in by_span.items():
            # Any channel can be had by its number, but wildcards find only the listed stations.
            named = [channels[c] for one in own for c in one.station.split(",") if c in channels]
            known = {one.codes: one for one in (*named, *listed)}
            wanted = [one for codes, one in known.items() if any(q.names(codes) for q in own)]
            if wanted:
                body += station_records(database, period, wanted, span_ns, MAX_BYTES - len(body))
    return bytes(body), "application/vnd.fdsn.mseed"


def events(database: Database, settings: ObservatorySettings, queries: list[EventQuery]) -> Answer:
    from streamdas.outputs.exports.quakeml import QuakeMl  # ObsPy is slow to import

    query, writer = queries[0], QuakeMl(database, settings)
    found = [
        (event, entry)
        for event in list_events(database)
        if _is_wanted(query, event, entry := writer.entries.get(event.event_id))
        and _is_of_type(query, event, writer.event_type(event))
    ]
    found.sort(key=lambda pair: _time_ns(*pair), reverse=query.orderby != "time-asc")
    if query.orderby.startswith("magnitude"):
        sign = 1 if query.orderby.endswith("-asc") else -1
        found.sort(key=lambda pair: (pair[0].magnitude is None, sign * (pair[0].magnitude or 0)))
    if not (found := found[query.offset - 1 :][: query.limit]):
        return "", TEXT
    if len(found) > (most := _MOST_WITH_ARRIVALS if query.includearrivals else _MOST_EVENTS):
        raise TooMuchDataError(f"that is over {most} events: use limit and offset")
    if query.format == "text":
        rows = [(*_event_row(*pair), writer.event_type(pair[0])) for pair in found]
        return inventory.text_table(_EVENT_COLUMNS, rows), TEXT
    chosen = [event for event, _ in found]
    return writer.document(chosen, "few" if query.includearrivals else "onset"), XML


def _asks_for(query: StationQuery, one: StationPeriod) -> bool:
    start_ns, end_ns = one.period.start_ns, one.period.end_ns or LIMIT_NS
    return (
        query.names(one.station.codes)
        and query.starttime <= end_ns
        and query.endtime >= start_ns
        and query.startafter < start_ns < query.startbefore
        and query.endafter < end_ns < query.endbefore
        and query.covers(one.degrees)
    )


def _time_ns(event: Event, entry: CatalogueEntry | None) -> int:
    return entry.origin_ns if entry else event.onset_ns


def _is_wanted(query: EventQuery, event: Event, entry: CatalogueEntry | None) -> bool:
    about = entry or CatalogueEntry(catalogue_id="", origin_ns=event.onset_ns)
    degrees = None if about.latitude is None else (about.latitude, about.longitude or 0.0)
    kind = (query.magnitudetype or "all").lower()
    asked_id = query.eventid and query.eventid.rpartition("/")[2]
    return (
        asked_id in (None, event.event_id, event.catalogue_id)
        and query.starttime <= about.origin_ns <= query.endtime
        and query.covers(degrees)
        and _is_between(about.depth_km, query.mindepth, query.maxdepth)
        and _is_between(about.magnitude, query.minmagnitude, query.maxmagnitude)
        and kind in ("all", "preferred", (about.magnitude_type or "").lower())
    )


def _is_of_type(query: EventQuery, event: Event, kind: str) -> bool:
    """A rejected event is given only to those who ask for its type or its id."""
    if query.eventtype is None:
        return not event.is_rejected or query.eventid is not None
    return bool({kind, "*"} & {one.strip() for one in query.eventtype.lower().split(",")})


def _is_between(value: float | None, least: float | None, most: float | None) -> bool:
    if value is None:
        return least is None and most is None
    return (least is None or least <= value) and (most is None or value <= most)


def _event_row(event: Event, entry: CatalogueEntry | None) -> tuple[object, ...]:
    about = entry or CatalogueEntry(catalogue_id="", origin_ns=event.onset_ns)
    origin = (iso(about.origin_ns)[:-1], about.latitude, about.longitude, about.depth_km)
    size = (about.magnitude_type, about.magnitude, None, " ".join((about.place or "").split()))
    return (event.event_id, *origin, None, None, None, about.catalogue_id, *size)
