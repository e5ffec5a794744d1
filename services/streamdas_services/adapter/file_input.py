"""The adapter's work on files: a replay, or a watched folder. It never moves or deletes one."""

import logging
import time
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from streamdas.errors import SourceError
from streamdas.sources.files.folder import FolderWatcher, signature
from streamdas.sources.files.one_cable import check_one_cable, join_channels
from streamdas.sources.files.scanning import DataFile, list_files, one_stream, scan
from streamdas.times import NS_PER_S, iso, to_ns
from streamdas_services.adapter.file_list import UNDER_FILTER_NS, FileList, in_order, passing_over
from streamdas_services.adapter.publishing import Publishing
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_FUTURE_NS = 86_400 * NS_PER_S
_SILENCE_S = 30.0


def replay_files(service: Service, publishing: Publishing) -> None:
    reader = _Reader(service, publishing)
    files = reader.scan(list_files(map(Path, service.job.sources)))
    files = one_stream(files, service.settings.source)
    total_s = sum(file.length_s for file in files)
    done_s = 0.0
    for file in files:
        progress = {"done_s": done_s, "total_s": total_s, "from_ns": file.start_ns}
        service.database.set("replay", progress)
        reader.read(file)
        if service.stopping:
            return
        done_s += file.length_s
    publishing.end()


def watch_folder(service: Service, publishing: Publishing) -> None:
    reader, settle_s = _Reader(service, publishing), service.settings.source.settle_s
    watcher = FolderWatcher(Path(service.job.sources[0]), settle_s)
    offered_s: dict[DataFile, float] = {}
    poll_s, quiet_s, is_away = 0.0, time.monotonic() + _SILENCE_S, False
    FileList(service.database).forget_missing()
    while not service.stopping:
        if (began_s := time.monotonic()) >= poll_s:
            ready, is_away = _poll(watcher, is_away)
            # Listing a large folder must not take all our time.
            poll_s = time.monotonic() + max(0.2, 10 * (time.monotonic() - began_s))
            offered_s |= dict.fromkeys(reader.scan(ready), time.monotonic())
        file = next(iter(join_channels([*offered_s])), None)
        parts = [part for part in offered_s if file and part.path in file.paths]
        # Before leaving a gap, wait a little for a file that was copied out of order.
        if file and (reader.continues(file) or began_s - offered_s[parts[-1]] > settle_s + 1):
            for part in parts:
                del offered_s[part]
            service.database.set("file_s", file.length_s)
            reader.read(file)
            quiet_s = time.monotonic() + _SILENCE_S + 2 * file.length_s
            continue
        if time.monotonic() > quiet_s:
            publishing.end()
        publishing.make_room()
        service.pause(0.1)


def _poll(watcher: FolderWatcher, was_away: bool) -> tuple[list[Path], bool]:
    """The files that are ready, and whether the folder is away, as a network share can be."""
    try:
        return watcher.poll(), False
    except (SourceError, OSError) as error:
        if not was_away:
            log.warning("cannot list the folder, and will keep trying: %s", error)
        return [], True


class _Reader:
    """Reads each file once."""

    def __init__(self, service: Service, publishing: Publishing) -> None:
        self._service, self._publishing, self._file_list = (
            service,
            publishing,
            FileList(service.database),
        )
        self._last: DataFile | None = None

    def scan(self, paths: list[Path]) -> list[DataFile]:
        files = []
        for path in paths:
            self._service.beat()
            if self._service.stopping or self._file_list.is_done(path, self._publishing.end_ns):
                continue
            with self._passing_over(path):
                files.append(scan(path, self._service.settings.source))
        return files

    def continues(self, file: DataFile) -> bool:
        end_ns = self._publishing.timeline.end_ns
        if self._last and self._last.channels != file.channels:  # others may be on their way
            return False
        return end_ns is not None and file.start_ns <= end_ns + to_ns(0.1)

    def read(self, file: DataFile) -> None:
        path, publishing, before = file.path, self._publishing, signature(file.path)
        with self._passing_over(path):
            if problem := self._file_list.why_too_late(file, publishing.end_ns):
                raise SourceError(problem)
            if not self._service.job.replay and file.start_ns > time.time_ns() + _FUTURE_NS:
                # Taking it would put every later file in the past.
                raise SourceError(f"passed over {path}: it is dated {iso(file.start_ns)}")
            if self._last and self._last.path != path and not self._service.job.replay:
                check_one_cable(
                    sorted([self._last, file], key=in_order), self._service.settings.source
                )
            self._last = file
            from_ns = None if publishing.end_ns is None else publishing.end_ns - UNDER_FILTER_NS
            for piece in file.pieces(self._service.settings.source, from_ns):
                publishing.take(piece, patient=True)
                if self._service.stopping:
                    return
            self._file_list.note_read(file, before)

    def _passing_over(self, path: Path) -> AbstractContextManager[None]:
        return passing_over(
            path, self._publishing.timeline, partial(self._file_list.pass_over, path)
        )
