"""The routes that change the store. Each answers once its action is in the log.

What an action leaves to do, such as learning the references again, follows in a thread.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import Field

from streamdas.catalogue.dates import parse_time
from streamdas.errors import ConfigError, SourceError, StreamdasError
from streamdas.store import actions
from streamdas.store.actions import Action, Signature
from streamdas.store.alerting import listing
from streamdas.store.database import Database
from streamdas.store.earthquakes.review import has_work_left
from streamdas.times import iso
from streamdas_services.dashboard.web import events
from streamdas_services.dashboard.web.query import Absent, Page, Query, Unfit
from streamdas_services.dashboard.web.reading import Reading
from streamdas_services.dashboard.web.reduce import Json
from streamdas_services.review import decisions
from streamdas_services.review.catching_up import catch_up
from streamdas_services.review.settings import of_last_run

log = logging.getLogger(__name__)

_catching_up = threading.Lock()


class Signed(Query):
    by: str = Field(default="dashboard", min_length=1, max_length=100)
    note: str | None = Field(default=None, max_length=4000)

    @property
    def signature(self) -> Signature:
        return Signature(self.by, self.note)


class OnEvent(Signed):
    event_id: str


class Rejection(OnEvent):
    reason: str = "other"


class Merger(OnEvent):
    other_id: str


class Addition(Signed):
    time: str = Field(max_length=64)


class OnAlert(Signed):
    alert_id: str


class OnAction(Signed):
    action_id: int = Field(ge=1, le=2**62)


class ActionPage(Page):
    subject: str | None = None


def list_actions(reading: Reading, page: ActionPage) -> Json:
    found = actions.list_actions(reading.database, page.subject)[::-1]
    return {
        "total": len(found),
        "actions": list(map(_describe, found[page.offset :][: page.limit])),
    }


def confirm(reading: Reading, query: OnEvent) -> Json:
    with _writing(reading, query.event_id) as database:
        return _with_event(database, decisions.confirm(database, query.signature, query.event_id))


def reject(reading: Reading, query: Rejection) -> Json:
    if query.reason not in decisions.REASONS:
        raise Unfit(f"reason: it must be one of {', '.join(decisions.REASONS)}")
    with _writing(reading, query.event_id) as database:
        return _with_event(
            database, decisions.reject(database, query.signature, query.event_id, query.reason)
        )


def annotate(reading: Reading, query: OnEvent) -> Json:
    if not (query.note or "").strip():
        raise Unfit("note: a note needs its text")
    with _writing(reading, query.event_id) as database:
        return _with_event(database, decisions.annotate(database, query.signature, query.event_id))


def merge(reading: Reading, query: Merger) -> Json:
    with _writing(reading, query.event_id, query.other_id) as database:
        return _with_event(
            database, decisions.merge(database, query.signature, query.event_id, query.other_id)
        )


def add(reading: Reading, query: Addition) -> Json:
    """From the spool or the monitor's own files only: a request cannot name a path."""
    from streamdas_services.review.adding import Cutter

    with _writing(reading) as database:
        try:
            action = Cutter(database, of_last_run(database)).add(
                query.signature, parse_time(query.time)
            )
        except (ConfigError, SourceError) as error:
            raise Unfit(str(error)) from error
        return _with_event(database, action)


def acknowledge(reading: Reading, query: OnAlert) -> Json:
    return _on_alert(reading, query, decisions.acknowledge)


def unacknowledge(reading: Reading, query: OnAlert) -> Json:
    return _on_alert(reading, query, decisions.unacknowledge)


def resolve(reading: Reading, query: OnAlert) -> Json:
    return _on_alert(reading, query, decisions.resolve)


def undo(reading: Reading, query: OnAction) -> Json:
    if query.action_id > actions.last_action_id(reading.database):
        raise Absent(f"there is no action {query.action_id}")
    with _writing(reading) as database:
        return {"action": _describe(decisions.undo(database, query.signature, query.action_id))}


def _on_alert(
    reading: Reading, query: OnAlert, decide: Callable[[Database, Signature, str], Action]
) -> Json:
    if listing.find_alert(reading.database, query.alert_id) is None:
        raise Absent(f"there is no alert {query.alert_id!r}")
    with _writing(reading) as database:
        decide(database, query.signature, query.alert_id)
        return listing.describe(listing.find_alert(database, query.alert_id) or {})


def _with_event(database: Database, action: Action) -> Json:
    return events.describe_event(events.find(database, action.subject)) | {
        "action": _describe(action)
    }


def _describe(action: Action) -> Json:
    shown = {
        name: value for name, value in vars(action).items() if name not in ("details", "time_ns")
    }
    return shown | {"time": iso(action.time_ns)}


@contextmanager
def _writing(reading: Reading, *event_ids: str) -> Iterator[Database]:
    for event_id in event_ids:
        events.find(reading.database, event_id)
    with Database(reading.database.folder, writable=True) as database:
        yield database
        if has_work_left(database):
            threading.Thread(target=_catch_up, args=(database.folder,), daemon=True).start()


def _catch_up(folder: Path) -> None:
    try:
        with _catching_up, Database(folder, writable=True) as database:
            catch_up(database)
    except (StreamdasError, OSError) as error:
        log.warning(
            "a review is not worked through (%s): run `streamdas reanalyse --waiting`", error
        )
