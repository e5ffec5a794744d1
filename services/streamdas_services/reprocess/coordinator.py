"""The adapter of `reprocess`. Analysis and delivery follow it as in a replay."""

import logging
import shutil
from itertools import chain
from pathlib import Path

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files.folder import signature
from streamdas.sources.files.scanning import DataFile, list_files, one_stream, scan
from streamdas.store.database import Database
from streamdas.store.runtime import keys, operation
from streamdas_services.adapter.file_list import FileList
from streamdas_services.adapter.publishing import Published, analysis_is_behind
from streamdas_services.reprocess.breaks import merge_breaks
from streamdas_services.reprocess.cluster import Pool, connected
from streamdas_services.reprocess.merge import merge
from streamdas_services.reprocess.part import Outcome, run_part
from streamdas_services.reprocess.plan import FOR_EVER_NS, Archive, ArchivePart, cut
from streamdas_services.reprocess.tally import tallied_s
from streamdas_services.runtime.service import STREAM_SERVICES, Cluster, Service
from streamdas_services.site.loop import final_basis, survey

log = logging.getLogger(__name__)

_SCANNED_TOGETHER = 200


class _InterruptedError(Exception):
    """The service was told to stop."""


def run(service: Service) -> None:
    cluster = service.job.cluster or Cluster()
    parts, coordinator = service.database.folder / "parts", _Coordinator(service)
    shutil.rmtree(parts, ignore_errors=True)  # of a run that was cut short
    try:
        with connected(cluster, coordinator.report) as pool:
            coordinator.run(pool)
            _conclude(service, pool)
    except _InterruptedError:
        log.info("the parts that are not merged will be done again")
    shutil.rmtree(parts, ignore_errors=True)


def _conclude(service: Service, pool: Pool) -> None:
    if service.settings.hv.seismometer is not None:
        from streamdas_services.reprocess.hv import conclude_hv

        conclude_hv(service)
    if basis := final_basis(service.database, service.settings):
        survey(service, basis, pool.with_warm_starts)


class _Coordinator:
    def __init__(self, service: Service) -> None:
        self._service, self._database = service, service.database
        self._file_list, self._published = (
            FileList(service.database),
            Published.read(service.database),
        )
        self._first_ns = self._published.end_ns
        self._total_s = 0.0
        self._caveats: set[str] = set()
        self._problems: dict[DataFile, str] = {}

    def run(self, pool: Pool) -> None:
        archive, job, workers = self._scan(pool), self._service.job, pool.workers
        parts = cut(archive, job.settings.noise.substack_s, workers, self._first_ns)
        log.info("%d files in %d parts, for %d workers", len(archive.files), len(parts), workers)
        self._total_s = sum(file.length_s for file in archive.files if self._is_new(file))
        # As a task's result it is sent once, and made again if its worker dies.
        shared = pool.submit(_same, archive)
        futures = (
            pool.submit(run_part, part, shared, job, priority=-turn)
            for turn, part in enumerate(parts)
        )
        for part, outcome in zip(parts, pool.in_order(futures), strict=True):
            self._take(archive, part, outcome)

    def report(self) -> None:
        self._service.beat(self._published.end_ns)
        done_s = tallied_s(self._database.folder)
        keys.REPLAY.write(self._database, {"done_s": done_s, "total_s": self._total_s})
        if self._service.stopping:
            raise _InterruptedError

    def _scan(self, pool: Pool) -> Archive:
        paths = list_files(map(Path, self._service.job.sources))
        size = min(len(paths) // pool.workers + 1, _SCANNED_TOGETHER)
        batches = (paths[first : first + size] for first in range(0, len(paths), size))
        settings = self._service.settings.source
        scanned = pool.in_order(pool.submit(_scan, batch, settings) for batch in batches)
        files = []
        for path, found in zip(paths, chain.from_iterable(scanned), strict=True):
            if isinstance(found, str):
                self._file_list.pass_over(path, found)
                continue
            files.append(found)
            if not self._file_list.is_done(path, self._first_ns) and (
                problem := self._file_list.why_too_late(found, self._first_ns)
            ):
                self._file_list.pass_over(path, problem)
        return Archive(one_stream(files, settings))

    def _is_new(self, file: DataFile) -> bool:
        return file.last_ns > (self._first_ns or 0)

    def _take(self, archive: Archive, part: ArchivePart, outcome: Outcome) -> None:
        database, published, settings = self._database, self._published, self._service.settings
        for caveat in sorted(outcome.caveats - self._caveats):
            log.warning("%s", caveat)
        self._caveats |= outcome.caveats
        self._problems |= outcome.problems
        merge(self._service, part, outcome)
        with Database(outcome.folder) as made, database.transaction():
            merge_breaks(made, self._service, published)
            if outcome.position is not None and outcome.position.end_ns > (published.end_ns or 0):
                published.position = outcome.position
            published.ended = part.end_ns == FOR_EVER_NS
            for file in archive.files:
                if file in self._problems and part.owns(file.last_ns):
                    self._file_list.pass_over(file.path, self._problems[file])
                elif part.owns(file.last_ns) and self._is_new(file):
                    self._file_list.note_read(file, signature(file.path))
            published.write(database)
            for name in set(STREAM_SERVICES) - (
                {"hv"} if settings.hv.seismometer is None else set()
            ):
                operation.beat(database, name, published.end_ns, running=False)
        shutil.rmtree(outcome.folder)
        while analysis_is_behind(database):
            self.report()
            self._service.pause(0.2)


def _scan(paths: list[Path], settings: SourceSettings) -> list[DataFile | str]:
    """Each file, or why it cannot be read."""
    found: list[DataFile | str] = []
    for path in paths:
        try:
            found.append(scan(path, settings))
        except SourceError as error:
            found.append(str(error))
    return found


def _same(archive: Archive) -> Archive:
    return archive
