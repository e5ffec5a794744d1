"""Short texts that change when a part of the store does, for those who keep what they have read."""

from streamdas.store.actions import last_action_id
from streamdas.store.database import Database
from streamdas.store.earthquakes.review import ADOPTIONS

_QUERIES = {
    "events": "SELECT printf('%d.%d.%d.%d.%d', count(*), count(turn), total(status = 'analysed'), "
    "total(length(notes)), total(length(earthquake))) FROM events",
    "alerts": "SELECT printf('%d.%d', (SELECT max(number) FROM alert_history), "
    "count(acknowledged_ns)) FROM alerts",
    "waterfall": "SELECT max(time_ns) FROM waterfall",
    "channels": "SELECT time_ns FROM channels",
    "soil_state": "SELECT max(time_ns) FROM soil_state",
    "noise": "SELECT max(turn) FROM substacks",
}


def read_revisions(database: Database) -> dict[str, str]:
    found = {subject: str(database.value(sql)) for subject, sql in _QUERIES.items()}
    by_people = f".{last_action_id(database)}.{ADOPTIONS.read(database)}"
    return found | {subject: found[subject] + by_people for subject in ("events", "alerts")}


def events_revision(database: Database) -> str:
    """It changes when an analysis has ended, or a person has changed anything."""
    sql = "SELECT count(*) FROM events WHERE status IN ('analysed', 'failed')"
    return f"{database.value(sql)}.{last_action_id(database)}.{ADOPTIONS.read(database)}"


def onset_in_analysis(database: Database) -> int | None:
    sql = "SELECT onset_ns FROM events WHERE status = 'recorded' ORDER BY turn LIMIT 1"
    onset_ns: int | None = database.value(sql)
    return onset_ns
