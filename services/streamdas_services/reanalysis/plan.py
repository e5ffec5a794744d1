"""The order in which a store's events are taken again.

Cut-outs come first, all against one set of references. The monitor's events follow in order of
time, with the pins and resets that people made between them.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, review


class Doing(StrEnum):
    WEIGH = "weigh"
    """Only far enough to tell how weak an event is."""
    COLLECT = "collect"
    """Make the weakest of some events the references, and pin them."""
    MEASURE = "measure"
    KEEP = "keep"
    """Its results stay, and the libraries learn from them."""
    PIN = "pin"
    UNPIN = "unpin"
    RESET = "reset"


class Task(NamedTuple):
    doing: str
    event_ids: str = ""
    """Separated by spaces. To measure: the event, and those that were merged into it."""

    @property
    def event_id(self) -> str:
        return self.event_ids.partition(" ")[0]


@dataclass(frozen=True)
class Scope:
    """Which events are measured again, besides those that a review or an import left waiting."""

    since_ns: int = -(2**63)
    until_ns: int = 2**63


ONLY_WAITING = Scope(0, 0)


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    events: dict[str, Event] = field(default_factory=dict)
    measured: list[Event] = field(default_factory=list)
    without_waveforms: list[Event] = field(default_factory=list)
    """They are in scope, but must keep their old results."""


def make_plan(database: Database, scope: Scope, in_draft: Collection[str] = ()) -> Plan:
    """`in_draft` are measured already, so it does not matter if their waveforms have gone since."""
    settled = review.settled_events(database)
    plan = Plan(events={event.event_id: event for event in settled})
    cutouts = [event for event in settled if event.origin == "imported"]
    grown = {event.epoch_id for event in cutouts if event.status == review.STORED}
    for event in settled:
        is_waiting = event.status == review.STORED or (
            event.origin == "imported" and event.epoch_id in grown
        )
        if is_waiting or scope.since_ns <= event.onset_ns < scope.until_ns:
            is_there = event.event_id in in_draft or events.has_record(database, event)
            (plan.measured if is_there else plan.without_waveforms).append(event)
    tasks = {event.event_id: Task(Doing.KEEP, event.event_id) for event in settled}
    for event in plan.measured:
        parts = [event, *events.merged_into(database, event)]
        tasks[event.event_id] = Task(Doing.MEASURE, " ".join(one.event_id for one in parts))
    plan.tasks += _collections(database, settled, tasks)
    streamed = [
        (event.onset_ns, 0, tasks[event.event_id])
        for event in settled
        if event.origin != "imported"
    ]
    marks = [
        (after_ns, 1, Task(Doing(what))) for after_ns, what in review.reference_marks(database)
    ]
    plan.tasks += [task for *_, task in sorted(streamed + marks, key=lambda one: one[:2])]
    return plan


def _collections(
    database: Database, settled: list[Event], tasks: dict[str, Task]
) -> Iterator[Task]:
    """Cut-outs that came before an epoch's first earthquake are the references it began with.

    Those that came later may use its earthquakes as references, and leave its library alone.
    """
    turns, collections = review.turns(database), []
    for epoch_id in sorted({event.epoch_id for event in settled if event.origin == "imported"}):
        own = [event for event in settled if event.epoch_id == epoch_id]
        cutouts = [event.event_id for event in own if event.origin == "imported"]
        last_turn = max(turns[event_id] for event_id in cutouts)
        pool = [event.event_id for event in own if turns[event.event_id] <= last_turn]
        collections.append((len(pool) == len(cutouts), pool, cutouts))
    for is_first, pool, cutouts in sorted(collections):  # a reset is of every epoch
        for event_id in pool:
            if tasks[event_id].doing == Doing.MEASURE:
                yield Task(Doing.WEIGH, tasks[event_id].event_ids)
        yield Task(Doing.COLLECT, " ".join(pool))
        yield from (tasks[event_id] for event_id in cutouts)
        yield Task(Doing.UNPIN if is_first else Doing.RESET)
