"""A worker's task: one part through the services' own stages, into a small store of its own."""

import secrets
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch, Gap
from streamdas.events.detection.detector import MAX_RECORD_S
from streamdas.noise.stacker import SubStack, substack_edge_ns
from streamdas.sources.assembly.timeline import Position, Timeline
from streamdas.sources.files.scanning import DataFile
from streamdas.store.database import Database
from streamdas.store.epochs import copy_epochs
from streamdas.store.ground.stacks import Series
from streamdas.store.parts import make_scratch
from streamdas.times import to_ns
from streamdas_services.adapter.file_list import passing_over
from streamdas_services.events import Recorder
from streamdas_services.noise.loop import Stacking
from streamdas_services.reprocess.breaks import PartHealth
from streamdas_services.reprocess.plan import Archive, ArchivePart
from streamdas_services.reprocess.tally import Tally
from streamdas_services.runtime.service import Job, Service
from streamdas_services.runtime.stage import Stages

# The longest event, and before it the time in which the detector learns the ground at rest.
_LEAD_NS = to_ns(MAX_RECORD_S + 300)


@dataclass
class Outcome:
    folder: Path
    position: Position | None = None
    """Where the part's own data ends."""
    gaps: list[Gap] = field(default_factory=list)
    problems: dict[DataFile, str] = field(default_factory=dict)
    caveats: set[str] = field(default_factory=set)


class _Stacking(Stacking):
    """It leaves dv/v to the merge, which has the whole past, and writes each sub-stack once."""

    def __init__(
        self, part: ArchivePart, service: Service, epoch: Epoch, saved: Arrays | None
    ) -> None:
        super().__init__(service, epoch, saved)
        self._from_ns = part.start_ns - to_ns(1)
        self._growing: tuple[Series, SubStack] | None = None

    def refill(self, block: Block) -> None:
        if block.end_ns > self._from_ns:  # the lead is for its detector alone
            super().refill(block)

    def finish(self) -> None:
        super().finish()
        self._store_growing()

    def _keep(self, series: Series, substack: SubStack, is_full: bool) -> None:
        if self._growing and self._growing[1] is not substack:
            self._store_growing()
        self._growing = series, substack
        if is_full or series.is_short:
            self._store_growing()

    def _store_growing(self) -> None:
        if self._growing:
            self._store(*self._growing)
        self._growing = None


def run_part(part: ArchivePart, archive: Archive, job: Job) -> Outcome:
    # A folder for each attempt, as a worker that was given up on may still be writing.
    outcome = Outcome(job.folder / "parts" / f"{part.start_ns}-{secrets.token_hex(4)}")
    # The merge is what rolls the stack.
    noise = job.settings.noise.model_copy(update={"span_s": 1e9})
    settings = job.settings.model_copy(update={"noise": noise})
    service = Service("part", Job(folder=outcome.folder, settings=settings, notify=False))
    make_scratch(service.database)
    with Database(job.folder) as whole:  # so that a corrected scale continues its epoch here too
        copy_epochs(whole, service.database)
    tally = Tally(job.folder, part)
    stacks, health = Stages(service, partial(_Stacking, part)), PartHealth(service)
    others = [Stages(service, Recorder)]
    if settings.hv.seismometer is not None:
        from streamdas_services.reprocess.hv import hv_stages

        others.append(hv_stages(service))
    with closing(service.database), closing(_read(part, archive, job, outcome)) as blocks:
        for block in blocks:
            for stages in (*others, stacks):
                stages.process(block)
            if block.start_ns < part.end_ns:
                health.process(block)
                tally.add(block)
                outcome.position = Position(block.epoch.epoch_id, block.end_ns)
            elif all(_is_past(stages, part.end_ns) for stages in others) and _is_past(
                stacks, substack_edge_ns(block.epoch, noise, part.end_ns)
            ):
                break
        else:
            for stages in (*others, health):
                stages.finish()
        stacks.finish()
        health.leave_checkpoint()
    return outcome


def _is_past(stages: Stages, time_ns: int) -> bool:
    return stages.current is not None and stages.current.needed_from_ns >= time_ns


def _read(
    part: ArchivePart, archive: Archive, job: Job, outcome: Outcome
) -> Generator[Block, None, None]:
    timeline, from_ns = Timeline(job.settings.source), part.start_ns - _LEAD_NS

    def items() -> Iterator[Block | Gap]:
        for file in archive.files:
            if file.last_ns < from_ns:
                continue
            with passing_over(file.path, timeline, partial(outcome.problems.__setitem__, file)):
                for piece in file.pieces(job.settings.source, from_ns):
                    outcome.caveats.update(piece.acquisition.caveats())
                    yield from timeline.push(piece)
        yield from timeline.finish()

    for item in items():
        if isinstance(item, Gap):
            outcome.gaps.append(item)
        else:
            yield item
