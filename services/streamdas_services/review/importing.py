"""Putting cut-outs into a store. Each file is one transaction, so an import can resume."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from streamdas.config import Settings
from streamdas.events.record import EventRecord
from streamdas.health.noise_floor import doubt_of_scale, noise_density, noise_floor
from streamdas.store import corrections
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, review
from streamdas.store.earthquakes.review import CutoutFile
from streamdas_services.reanalysis.draft import Progress
from streamdas_services.review.cutouts import SAME_EVENT_NS, Cutout, read_cutout
from streamdas_services.runtime.service import Cluster


@dataclass
class ImportTally:
    added: int = 0
    known: int = 0
    """Files that an earlier import took."""
    twins: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    caveats: set[str] = field(default_factory=set)


def import_files(
    database: Database,
    paths: Sequence[Path],
    settings: Settings,
    *,
    cluster: Cluster | None = None,
    corrects: bool = True,
    progress: Progress = lambda done, total: None,
) -> ImportTally:
    """Their events then wait for `catch_up`. Unless it `corrects`, their scale is theirs alone."""
    known = review.imported_files(database)
    files = [file for file in map(CutoutFile.at, sorted(paths)) if file not in known]
    tally = ImportTally(known=len(paths) - len(files))
    for done, (file, cutout) in enumerate(zip(files, _read(files, settings, cluster), strict=True)):
        progress(done, len(files))
        if isinstance(cutout, str):
            tally.problems.append(cutout)
            continue
        onset = cutout.onset
        span_ns = (onset.onset_ns - SAME_EVENT_NS, onset.strongest_ns + SAME_EVENT_NS)
        if twins := review.events_between(database, *span_ns):
            tally.twins.append(f"{file.path} has the time of {twins[0].event_id}, which is stored")
            continue
        joined = corrections.join_epoch(
            database, cutout.block.epoch, settings, None, corrects=corrects
        )
        record = EventRecord(
            block=corrections.in_epoch(cutout.block, *joined), onset_ns=onset.onset_ns
        )
        review.write_waveforms(database, record)
        with database.transaction():
            review.note_cutout(
                database, file, cutout.span_ns, events.make_id(database.cable, onset.onset_ns)
            )
            review.list_event(database, record, onset.n_channels, "imported", file.path)
        tally.added += 1
        tally.caveats |= cutout.caveats
        if record.block.calibrated and tally.added == 1:
            tally.caveats.update(
                filter(None, [doubt_of_scale(noise_floor(noise_density(record.block)))])
            )
        if not onset.is_clear:
            tally.caveats.add(f"{file.path} has no clear onset: its event's time is only rough")
    return tally


def _read(
    files: Sequence[CutoutFile], settings: Settings, cluster: Cluster | None
) -> Iterator[Cutout | str]:
    if cluster is None or not files:
        yield from (read_cutout(file.path, settings.source) for file in files)
        return
    from streamdas_services.reprocess.cluster import connected

    with connected(cluster) as pool:
        yield from pool.in_order(
            pool.submit(read_cutout, file.path, settings.source) for file in files
        )
