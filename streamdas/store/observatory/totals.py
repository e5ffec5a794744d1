"""What a span of time added up to, for the summary that receivers are sent."""

from dataclasses import dataclass

from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import stream_span_ns
from streamdas.store.keys import Key

SUMMARISED_NS = Key[int | None]("summarised_ns", None)
"""The end of the last period that was summarised."""


@dataclass(frozen=True, kw_only=True)
class Totals:
    data_s: float
    gaps: int
    events: int
    largest_peak_strain: float | None
    """Of those that are calibrated."""
    raised: dict[str, int]
    """Alerts, by kind."""
    unresolved: dict[str, int]


def totals_of(database: Database, start_ns: int, end_ns: int) -> Totals:
    """Data that any service missed counts as missing."""
    first_ns, last_ns = stream_span_ns(database) or (end_ns, end_ns)
    reached_ns, last_ns, data_ns = max(first_ns, start_ns), min(last_ns, end_ns), 0
    sql = "SELECT start_ns, end_ns FROM gaps WHERE end_ns > ? AND start_ns < ? ORDER BY start_ns"
    gaps = database.rows(sql, start_ns, end_ns)
    for from_ns, until_ns in [*gaps, (last_ns, last_ns)]:
        data_ns += max(min(from_ns, last_ns) - reached_ns, 0)
        reached_ns = max(reached_ns, until_ns)
    events, peak = database.rows(
        "SELECT count(*), max(CASE WHEN calibrated THEN peak_strain END) FROM events "
        "JOIN epochs USING (epoch_id) "
        "WHERE review != 'rejected' AND onset_ns >= ? AND onset_ns < ?",
        start_ns,
        end_ns,
    )[0]
    by_kind = "SELECT kind, count(*) FROM alerts WHERE {} GROUP BY kind ORDER BY kind"
    raised = database.rows(by_kind.format("time_ns >= ? AND time_ns < ?"), start_ns, end_ns)
    return Totals(
        data_s=data_ns / 1e9,
        gaps=len(gaps),
        events=events,
        largest_peak_strain=peak,
        raised={row[0]: row[1] for row in raised},
        unresolved={row[0]: row[1] for row in database.rows(by_kind.format("resolved_ns IS NULL"))},
    )
