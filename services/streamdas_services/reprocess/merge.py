"""Taking what a part owns into the store. Doing it twice changes nothing."""

import logging
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from streamdas.noise.stacker import SubStack
from streamdas.store import parts
from streamdas.store.alerting import outbox
from streamdas.store.array_files import read_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.ground.noise_dvv import read_subarray_sums
from streamdas.store.ground.stacks import list_substack
from streamdas.times import iso, to_ns
from streamdas_services.noise.change import measure_change
from streamdas_services.reprocess.part import Outcome
from streamdas_services.reprocess.plan import ArchivePart
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.stage import record_gap

log = logging.getLogger(__name__)

_OWN_MEASUREMENTS = {"events", "noise", "health", "channels"}  # the others need the whole past


def merge(service: Service, part: ArchivePart, outcome: Outcome) -> None:
    database = service.database
    with Database(outcome.folder, writable=True) as made:
        parts.take_epochs(made, database)
        known_ns = parts.onsets_ns(database)
        for lines in _points(made, part, known_ns):
            for is_result, group in groupby(lines, lambda line: line.startswith("events,")):
                outbox.enqueue(database, group, is_result=is_result)
        _merge_events(made, database, part, known_ns)
        _merge_substacks(made, service, part)
        if service.settings.hv.seismometer is not None:
            from streamdas_services.reprocess.hv import merge_hv

            merge_hv(made, service, part)
        parts.copy_health(made, database, is_newest=outcome.position is not None)
    for gap in outcome.gaps:
        record_gap(database, gap, "source")


def _move(path: Path, to: Path) -> None:
    to.parent.mkdir(parents=True, exist_ok=True)
    path.replace(to)


def _points(made: Database, part: ArchivePart, known_ns: set[int]) -> Iterator[list[str]]:
    def is_wanted(line: str) -> bool:
        name, time_ns = line.partition(",")[0], int(line.rpartition(" ")[2])
        is_outdated = name == "events" and time_ns in known_ns
        return name in _OWN_MEASUREMENTS and part.owns(time_ns) and not is_outdated

    while (batch := outbox.next_batch(made)) is not None:
        yield list(filter(is_wanted, batch.lines))
        outbox.settle(made, batch, {})


def _merge_events(
    made: Database, database: Database, part: ArchivePart, known_ns: set[int]
) -> None:
    for event in parts.recorded_events(made):
        if part.owns(event.onset_ns) and event.onset_ns not in known_ns:
            _move(
                *(events.product_path(one, event.onset_ns, "waveforms") for one in (made, database))
            )
            with database.transaction():
                events.open_event(database, event.onset_ns, event.epoch_id, event.n_channels)
                events.queue_event(database, event.onset_ns, event.n_channels)
                events.set_note(database, event, "record", event.notes.get("record"))
            log.info("an earthquake at %s", iso(event.onset_ns))


def _merge_substacks(made: Database, service: Service, part: ArchivePart) -> None:
    database = service.database
    for one in parts.substacks(made):
        if part.owns(one.start_ns) and not parts.has_better(database, one):
            path = made.folder / one.path
            # Only what dv/v needs is read. The gathers, which are most of it, move with the file.
            sums = {"subarrays": read_subarray_sums(path)}
            lags_s = read_arrays(path, ["lags_s"])["lags_s"]
            substack = SubStack(one.start_ns, lags_s, sums, one.windows)
            measure_change(service, one.series, substack)
            _move(path, database.folder / one.path)
            span_ns = to_ns(service.settings.noise.span_s)
            list_substack(database, one.series, substack, one.path, span_ns)
            service.beat()
