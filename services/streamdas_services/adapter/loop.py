"""The adapter: from an interrogator's stream or files to published blocks."""

import logging
import time
from contextlib import closing

from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.live.interrogator import open_source
from streamdas.store.array_files import has_room
from streamdas.times import iso, to_ns
from streamdas_services.adapter.file_input import replay_files, watch_folder
from streamdas_services.adapter.publishing import Publishing
from streamdas_services.adapter.raw_backup import RawBackup
from streamdas_services.runtime.memory import reuse_freed_memory
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_SILENCE_S = 30.0  # a gap this long would close an open event anyway
_CLOCK_STEP_S = 60.0  # data from further back is no repeat
_COMPLAIN_EVERY_S = 60.0


def run(service: Service) -> None:
    reuse_freed_memory()
    source = service.job.sources[0]
    with closing(Publishing(service)) as publishing:
        if service.job.replay:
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
    with closing(open_source(url, service.settings.source, publishing.end_ns)) as source:
        for held in raw_backup.recover():
            publishing.take(held)
        timeline.blame("the adapter was not running")
        heard_s = time.monotonic()
        while not service.stopping:
            service.beat(publishing.end_ns)
            try:
                if (piece := source.receive(0.2)) is not None:
                    _wait_for_room(service, piece)
                    heard_s = time.monotonic()
                    _mind_the_clock(publishing, raw_backup, piece)
                    if not keeps_its_past:
                        raw_backup.add(piece)
                    publishing.take(piece)
            except SourceError as error:
                timeline.blame(str(error))
                complaints.add(str(error))
            if time.monotonic() - heard_s > _SILENCE_S:
                publishing.end()
    publishing.end()
    raw_backup.clear()


def _wait_for_room(service: Service, piece: Piece) -> None:
    """The source holds what comes meanwhile, as far as it can. A restart would lose it."""
    folder, size_bytes = service.database.folder, 2 * piece.data.nbytes
    if not has_room(folder, size_bytes):
        log.warning("the disk that holds %s is full: waiting for room", folder)
        while not (has_room(folder, size_bytes) or service.stopping):
            service.pause(0.5)


def _mind_the_clock(publishing: Publishing, raw_backup: RawBackup, piece: Piece) -> None:
    if piece.end_ns < (publishing.timeline.end_ns or 0) - to_ns(_CLOCK_STEP_S):
        log.warning("the interrogator's clock stepped back to %s", iso(piece.start_ns))
        publishing.send(publishing.timeline.restart())
        raw_backup.clear()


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
