"""Cable breaks. Finding one takes the whole past, so the parts keep reports for the merge."""

from dataclasses import replace
from itertools import groupby
from operator import attrgetter

import numpy as np

from streamdas.arrays import Arrays, nested, part
from streamdas.block import Epoch
from streamdas.health.tracker import Report
from streamdas.store import parts
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.runtime.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from streamdas_services.adapter.publishing import Published
from streamdas_services.health import Health
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.stage import Stages

_NAME = "health"


class PartHealth(Stages):
    def __init__(self, service: Service) -> None:
        super().__init__(service, self._make)
        parts.begin_reports(service.database)

    def leave_checkpoint(self) -> None:
        if self.current is not None and self.end_ns is not None:
            checkpoint = Checkpoint(
                stream_id=0,
                keep_from=0,
                sequence=0,
                end_ns=self.end_ns,
                fingerprint=self.fingerprint,
                arrays=self.current.save(),
            )
            write_checkpoint(self._service.database, _NAME, checkpoint)

    def _make(self, service: Service, epoch: Epoch, saved: Arrays | None) -> Health:
        return _Reporter(service, epoch, self.fingerprint)


class _Reporter(Health):
    def __init__(self, service: Service, epoch: Epoch, fingerprint: str) -> None:
        super().__init__(service, epoch, None)
        self._fingerprint = fingerprint

    def _look_for_break(self, report: Report) -> None:
        levels = np.array([report.recent_rms, report.recent_coherence], "<f8").tobytes()
        kept = parts.KeptReport(self._fingerprint, self._epoch.epoch_id, report.time_ns, levels)
        parts.add_report(self._database, kept)


class _Judge(Health):
    def take(self, time_ns: int, levels: bytes) -> None:
        rms, coherence = np.frombuffer(levels, "<f8").reshape(2, -1)
        self._look_for_break(Report(time_ns, rms, np.zeros(0, np.uint8), rms, coherence))


def merge_breaks(made: Database, service: Service, before: Published) -> None:
    """It goes on from the health service's checkpoint, and leaves one for a live monitor."""
    database, done_ns = service.database, before.end_ns or 0
    if (own := read_checkpoint(made, _NAME)) is None or own.end_ns <= done_ns:
        return
    saved = read_checkpoint(database, _NAME)
    known = {saved.fingerprint: saved.arrays} if saved else {}
    reports = parts.reports_after(made, done_ns)
    for (fingerprint, epoch_id), some in groupby(reports, attrgetter("fingerprint", "epoch_id")):
        judge = _Judge(service, read_epoch(database, epoch_id), known.get(fingerprint))
        for report in some:
            judge.take(report.time_ns, report.levels)
        known = {fingerprint: judge.save()}
    arrays = own.arrays | nested("break", part("break", known.get(own.fingerprint, {})))
    at = before.next_sequence
    checkpoint = replace(own, stream_id=before.stream_id, keep_from=at, sequence=at, arrays=arrays)
    write_checkpoint(database, _NAME, checkpoint)
