"""The adapter: from an interrogator's stream or files to published blocks."""

import logging
import time
from contextlib import closing

from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.live.interrogator import open_source
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.runtime import keys
from streamdas.times import to_ns
from streamdas_services.adapter.clocks import StreamClock
from streamdas_services.adapter.file_input import replay_files, watch_folder
from streamdas_services.adapter.publishing import Publishing
from streamdas_services.adapter.raw_backup import RawBackup
from streamdas_services.runtime.memory import reuse_freed_memory
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.soundness import outage_alert

log = logging.getLogger(__name__)

_SILENCE_S = 30.0  # a gap this long would close an open event anyway
_COMPLAIN_EVERY_S = 60.0


def run(service: Service) -> None:
    reuse_freed_memory()
    source = service.job.sources[0]
    with closing(Publishing(service)) as publishing:
        if service.job.replay:
            keys.WAS_LISTENING.write(service.database, False)
            replay_files(service, publishing)
        elif "://" in source:
            _listen(service, publishing, source)
        else:
            watch_folder(service, publishing)
        publishing.drain()


def _listen(service: Service, publishing: Publishing, url: str) -> None:
    timeline, complaints = publishing.timeline, _Complaints()
    raw_backup = RawBackup(service.database.folder / "spool" / "raw")
    keeps_its_past = url.lower().startswith("streamdas:")
    clock = StreamClock(service, publishing, has_backlog=keeps_its_past)
    was_live = keys.WAS_LISTENING.read(service.database)
    keys.WAS_LISTENING.write(service.database, True)
    keys.FILE_S.write(service.database, 0.0)
    with closing(open_source(url, service.settings.source, publishing.end_ns)) as source:
        for held in raw_backup.recover():
            publishing.take(held, is_new=False)
        timeline.blame("the adapter was not running")
        heard_s, is_first = time.monotonic(), True
        while not service.stopping:
            service.beat(publishing.end_ns)
            try:
                if (piece := source.receive(0.2)) is not None:
                    piece, begins_anew = clock.date(piece)
                    if begins_anew:
                        raw_backup.clear()
                    if is_first and was_live:
                        _tell_of_outage(service, timeline.end_ns, piece)
                    is_first = False
                    if not keeps_its_past:
                        raw_backup.add(piece)
                    publishing.take(piece)
                    heard_s = time.monotonic()
            except SourceError as error:
                timeline.blame(str(error))
                complaints.add(str(error))
            if time.monotonic() - heard_s > _SILENCE_S:
                publishing.end()
    publishing.end()
    raw_backup.clear()


def _tell_of_outage(service: Service, end_ns: int | None, piece: Piece) -> None:
    """The first data after a start shows how much was missed, whatever the wall clock says."""
    alerts = AlertLog(service.database, notify=service.job.notify)
    is_long = end_ns and piece.start_ns - end_ns > to_ns(service.settings.watch.outage_s)
    if end_ns and is_long and not alerts.active("data_stalled"):
        alerts.raise_alert(outage_alert(end_ns, piece.start_ns))


class _Complaints:
    """A source that sends only bad messages must not flood the log."""

    def __init__(self) -> None:
        self._said_s = -_COMPLAIN_EVERY_S
        self._unsaid = 0

    def add(self, message: str) -> None:
        if time.monotonic() - self._said_s < _COMPLAIN_EVERY_S:
            self._unsaid += 1
            return
        log.warning("%s%s", message, f" (and {self._unsaid} more)" if self._unsaid else "")
        self._said_s, self._unsaid = time.monotonic(), 0
