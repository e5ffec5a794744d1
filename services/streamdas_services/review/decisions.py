"""The actions of a review. Each is one transaction with its row in the log, and can be undone.

They are quick. `catch_up` then does the work that they leave: references are learnt again, and
events whose record or standing has changed are analysed.
"""

from streamdas.errors import ReviewError
from streamdas.events.event import Event
from streamdas.metrics.event_points import event_line
from streamdas.store import actions
from streamdas.store.actions import Action, Signature
from streamdas.store.alerting import alerts, listing, outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, libraries, review
from streamdas.store.earthquakes.review import Review
from streamdas.store.epochs import read_epoch
from streamdas.times import to_ns

REASONS = ("blast", "vehicle", "noise", "other")
_MERGED_WITHIN_S = 180.0
_REVIEWS = ("confirm", "reject", "merge", "add")


def confirm(database: Database, signature: Signature, event_id: str) -> Action:
    """It also takes back a rejection or a merge."""
    return _review(database, signature, "confirm", event_id, Review("confirmed"))


def reject(database: Database, signature: Signature, event_id: str, reason: str) -> Action:
    if reason not in REASONS:
        raise ReviewError(f"an event is rejected as {', '.join(REASONS)}, not as {reason!r}")
    return _review(database, signature, "reject", event_id, Review("rejected", reason))


def annotate(database: Database, signature: Signature, event_id: str) -> Action:
    if not (signature.note or "").strip():
        raise ReviewError("a note needs its text")
    with database.transaction():
        events.find_event(database, event_id)
        return actions.log_action(database, signature, "note", event_id)


def merge(database: Database, signature: Signature, one_id: str, other_id: str) -> Action:
    """The earlier event takes in the later one's record. The later one is rejected as merged."""
    with database.transaction():
        pair = (_settled(database, one_id), _settled(database, other_id))
        first, second = sorted(pair, key=lambda event: event.onset_ns)
        for is_wrong, why in (
            (first == second, "they are the same event"),
            (first.is_rejected or second.is_rejected, "one of them is rejected"),
            (first.epoch_id != second.epoch_id, "they are of different epochs"),
            (
                second.onset_ns - first.onset_ns > to_ns(_MERGED_WITHIN_S),
                f"they are over {_MERGED_WITHIN_S:.0f} s apart, so they are not one earthquake",
            ),
            (not all(events.has_record(database, one) for one in pair), "waveforms are gone"),
        ):
            if is_wrong:
                raise ReviewError(f"{one_id} and {other_id} cannot be merged: {why}")
        merged = Review("rejected", "merged", first.event_id)
        return _review(database, signature, "merge", second.event_id, merged)


def acknowledge(database: Database, signature: Signature, alert_id: str) -> Action:
    return _on_alert(database, signature, "acknowledge", alert_id)


def unacknowledge(database: Database, signature: Signature, alert_id: str) -> Action:
    return _on_alert(database, signature, "unacknowledge", alert_id)


def resolve(database: Database, signature: Signature, alert_id: str) -> Action:
    return _on_alert(database, signature, "resolve", alert_id)


def change_references(
    database: Database, signature: Signature, what: str, relearn_from_ns: int | None = None
) -> Action:
    """Pin, unpin or reset them. A reanalysis repeats it at the same place among the events."""
    if what == "reset":
        libraries.reset(database)
    else:
        libraries.pin(database, what == "pin")
    with database.transaction():
        after_ns = review.last_onset_ns(database)
        if relearn_from_ns is not None:
            after_ns = relearn_from_ns - 1
            review.mark_references_stale(database)
        return actions.log_action(database, signature, what, review.REFERENCES, after_ns=after_ns)


def undo(database: Database, signature: Signature, action_id: int | None = None) -> Action:
    """With no id, the latest that stands."""
    with database.transaction():
        action = _to_undo(database, action_id)
        if action.action in _REVIEWS:
            event = events.find_event(database, action.subject)
            _set_review(database, event, Review(**action.details["before"]))
        elif action.action == "resolve":
            AlertLog(database, notify=True).reopen(action.subject)
        elif action.action in ("acknowledge", "unacknowledge"):
            alerts.acknowledge(database, action.subject, undo=not action.details["was_seen"])
        elif action.subject == review.REFERENCES:
            review.mark_references_stale(database)
        undoing = actions.log_action(
            database, signature, "undo", action.subject, action_id=action.action_id
        )
        actions.mark_undone(database, action, undoing)
    if action.subject == review.REFERENCES:
        marks = [what for _, what in review.reference_marks(database, with_unlogged=False)]
        libraries.pin(database, marks[-1:] == ["pin"])
    return undoing


def _to_undo(database: Database, action_id: int | None) -> Action:
    undoable = (
        *_REVIEWS,
        "note",
        "acknowledge",
        "unacknowledge",
        "resolve",
        "pin",
        "unpin",
        "reset",
    )
    standing = [
        one
        for one in actions.list_actions(database)
        if one.undone_by is None and one.action in undoable
    ]
    if action_id is None and not standing:
        raise ReviewError("there is nothing to undo")
    action = standing[-1] if action_id is None else actions.find_action(database, action_id)
    if action.undone_by is not None:
        raise ReviewError(f"action {action.action_id} is undone already")
    if action not in standing:
        how = {
            "undo": "do it again",
            "import": "reject its events",
            "catalogue": "load a corrected one",
        }
        advice = how.get(action.action, "run `streamdas reanalyse` with the earlier settings")
        raise ReviewError(f"to take back action {action.action_id} ({action.action}), {advice}")
    later = [one for one in standing[standing.index(action) + 1 :] if one.subject == action.subject]
    if action.action in _REVIEWS and (later := [one for one in later if one.action in _REVIEWS]):
        raise ReviewError(
            f"undo action {later[-1].action_id} first: it is a later one on that event"
        )
    return action


def _settled(database: Database, event_id: str) -> Event:
    event = events.find_event(database, event_id)
    if event.status in ("open", "recorded"):
        raise ReviewError(f"{event_id} cannot be reviewed yet: {events.why_missing(event, '')}")
    return event


def _review(
    database: Database, signature: Signature, action: str, event_id: str, new: Review
) -> Action:
    with database.transaction():
        event = _settled(database, event_id)
        _set_review(database, event, new)
        return actions.log_action(
            database, signature, action, event_id, before=vars(Review.of(event))
        )


def _set_review(database: Database, event: Event, new: Review) -> None:
    review.set_review(database, event, new)
    changed = events.find_event(database, event.event_id)
    log = AlertLog(database, notify=event.origin != "imported")  # whoever was told must hear
    if changed.is_rejected != event.is_rejected:
        (log.withdraw_event if changed.is_rejected else log.restore_event)(event.event_id)
    epoch = read_epoch(database, event.epoch_id)
    outbox.enqueue(database, [event_line(database.cable, changed, epoch)])


def _on_alert(database: Database, signature: Signature, action: str, alert_id: str) -> Action:
    with database.transaction():
        if (row := listing.find_alert(database, alert_id)) is None:
            raise ReviewError(
                f"there is no alert {alert_id!r}: `streamdas export alerts` lists them"
            )
        if action != "resolve":
            alerts.acknowledge(database, alert_id, undo=action == "unacknowledge")
        elif row["resolved_ns"] is not None:
            raise ReviewError(f"{alert_id} has ended already")
        else:
            AlertLog(database, notify=True).resolve_by_person(alert_id)
        was_seen = row["acknowledged_ns"] is not None
        return actions.log_action(database, signature, action, row["alert_id"], was_seen=was_seen)
