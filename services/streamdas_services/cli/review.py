"""The commands of a review: `event`, `alert`, `reference` and `undo`."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from streamdas.errors import ConfigError
from streamdas.store.actions import Action, Signature
from streamdas.store.database import Database
from streamdas_services.cli.options import DEFAULT_DATA, Config, Data, given_settings, time_from
from streamdas_services.cli.progress import progress_bar
from streamdas_services.review.catching_up import catch_up
from streamdas_services.review.settings import of_last_run

By = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who does it. Unset: your login.")
]
Note = Annotated[
    str | None, typer.Option("--note", metavar="TEXT", help="A note for the log of actions.")
]
Archive = Annotated[
    list[Path] | None,
    typer.Option("--archive", metavar="PATH", help="Files to cut from, if the spool has moved on."),
]
_Id = Annotated[str, typer.Argument(metavar="ID", help="An event_id from the table events.")]
_AlertId = Annotated[str, typer.Argument(metavar="ID", help="An alert_id from the table alerts.")]

event = typer.Typer(help="Confirm, reject, add, merge or annotate an event.", rich_markup_mode=None)
alert = typer.Typer(help="Acknowledge or resolve an alert.", rich_markup_mode=None)


class _ReferenceChange(StrEnum):
    PIN = "pin"
    UNPIN = "unpin"
    RESET = "reset"


def signature(by: str | None, note: str | None) -> Signature:
    try:
        return Signature(by or getpass.getuser(), note)
    except (KeyError, OSError):  # a container's user may have no name
        return Signature("unknown", note)


@contextmanager
def _reviewing(data: Path, config: Path | None) -> Iterator[Database]:
    given = given_settings(config)
    with Database(data, writable=True) as database:
        of_last_run(database, given)  # another cable's settings are refused before anything changes
        yield database
        with progress_bar("analysing") as progress:
            catch_up(database, given, print, progress)


def _tell(action: Action, what: str, *, affects_others: bool = False) -> None:
    print(
        f"{action.subject} {what}. `streamdas undo {action.action_id}` takes that back.", flush=True
    )
    if affects_others:
        print("Other events keep their results until `streamdas reanalyse`.", flush=True)


@event.command()
def confirm(
    event_id: _Id,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Say that it is an earthquake. This also takes back a rejection."""
    from streamdas_services.review import decisions

    with _reviewing(data, config) as database:
        action = decisions.confirm(database, signature(by, note), event_id)
        _tell(
            action, "is confirmed", affects_others=action.details["before"]["review"] == "rejected"
        )


@event.command()
def reject(
    event_id: _Id,
    reason: Annotated[
        str,
        typer.Option("--as", "--reason", metavar="WHAT", help="blast, vehicle, noise or other."),
    ] = "other",
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Say that it is no earthquake. It leaves the references, curves, exports and alerts."""
    from streamdas_services.review import decisions

    with _reviewing(data, config) as database:
        action = decisions.reject(database, signature(by, note), event_id, reason)
        _tell(action, "is rejected", affects_others=True)


@event.command("note")
def annotate(
    event_id: _Id,
    text: Annotated[str | None, typer.Argument(help="The same as --note.")] = None,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Write a remark on it."""
    from streamdas_services.review import decisions

    given_settings(config)
    with Database(data, writable=True) as database:
        words = " ".join(filter(None, [text, note]))
        _tell(decisions.annotate(database, signature(by, words), event_id), "has the note")


@event.command()
def add(
    time: Annotated[str, typer.Argument(help="Its first onset on the cable, in UTC.")],
    data: Data = DEFAULT_DATA,
    archive: Archive = None,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Add one that was missed, from the spool or from files, and analyse it."""
    from streamdas_services.review.adding import Cutter

    onset_ns = time_from(time, exact=True)
    with _reviewing(data, config) as database:
        cutter = Cutter(database, of_last_run(database, given_settings(config)), archive or ())
        _tell(cutter.add(signature(by, note), onset_ns), "is added", affects_others=True)


@event.command()
def merge(
    one_id: _Id,
    other_id: _Id,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Make one event of two that are one earthquake. The earlier keeps its id."""
    from streamdas_services.review import decisions

    with _reviewing(data, config) as database:
        action = decisions.merge(database, signature(by, note), one_id, other_id)
        kept = other_id if action.subject == one_id else one_id
        _tell(action, f"is merged into {kept}", affects_others=True)


@alert.command()
def acknowledge(
    alert_id: _AlertId,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Say that somebody has seen it."""
    from streamdas_services.review import decisions

    given_settings(config)
    with Database(data, writable=True) as database:
        _tell(decisions.acknowledge(database, signature(by, note), alert_id), "is acknowledged")


@alert.command()
def unacknowledge(
    alert_id: _AlertId,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Make it ask for attention again."""
    from streamdas_services.review import decisions

    given_settings(config)
    with Database(data, writable=True) as database:
        _tell(
            decisions.unacknowledge(database, signature(by, note), alert_id), "is not acknowledged"
        )


@alert.command()
def resolve(
    alert_id: _AlertId,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """End it on your word, as after an inspection."""
    from streamdas_services.review import decisions

    given_settings(config)
    with Database(data, writable=True) as database:
        _tell(decisions.resolve(database, signature(by, note), alert_id), "is resolved")


def undo(
    number: Annotated[
        int | None,
        typer.Argument(
            min=1, max=2**62, help="The action_id in the table actions. Unset: the latest."
        ),
    ] = None,
    data: Data = DEFAULT_DATA,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Take back an action of a review."""
    from streamdas_services.review import decisions

    with _reviewing(data, config) as database:
        action = decisions.undo(database, signature(by, note), number)
        print(f"Action {action.details['action_id']}, on {action.subject}, is undone.", flush=True)


def reference(
    action: Annotated[_ReferenceChange, typer.Argument()],
    data: Data = DEFAULT_DATA,
    relearn: Annotated[
        bool, typer.Option("--relearn", help="After a reset, from the stored events.")
    ] = False,
    since: Annotated[
        str | None, typer.Option(metavar="T", help="Relearn from those since then.")
    ] = None,
    by: By = None,
    note: Note = None,
    config: Config = None,
) -> None:
    """Freeze the reference events, let them change again, or forget them and learn anew."""
    from streamdas_services.review import decisions

    if (relearn or since) and action != _ReferenceChange.RESET:
        raise ConfigError("--relearn and --since are for `reference reset`")
    from_ns = time_from(since) if since else -(2**62) if relearn else None
    with _reviewing(data, config) as database:
        decisions.change_references(database, signature(by, note), action.value, from_ns)
    if action != _ReferenceChange.RESET:
        print(f"The references are {action}ned.")
    elif from_ns is None:
        print("The references are forgotten. New events will say that they are learning.")
    else:
        print(
            "The references are learnt again. Results stay as they are until `streamdas reanalyse`."
        )
