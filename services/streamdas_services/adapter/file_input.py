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
from streamdas.store.runtime import keys
from streamdas.times import to_ns
from streamdas_services.adapter.clocks import FolderClock
from streamdas_services.adapter.file_list import UNDER_FILTER_NS, FileList, in_order, passing_over
from streamdas_services.adapter.publishing import Publishing
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_SILENCE_S = 30.0


def replay_files(service: Service, publishing: Publishing) -> None:
    reader = _Reader(service, publishing)
    files = reader.scan(list_files(map(Path, service.job.sources)))
    files = one_stream(files, service.settings.source)
    total_s = sum(file.length_s for file in files)
    done_s = 0.0
    for file in files:
        keys.REPLAY.write(
            service.database, {"done_s": done_s, "total_s": total_s, "from_ns": file.start_ns}
        )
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
    file_list, clock = FileList(service.database), FolderClock(service, publishing)
    file_list.forget_missing()
    while not service.stopping:
        if (began_s := time.monotonic()) >= poll_s:
            ready, is_away = _poll(watcher, is_away)
            # Listing a large folder must not take all our time.
            poll_s = time.monotonic() + max(0.2, 10 * (time.monotonic() - began_s))
            ready = [path for path in ready if not file_list.is_set_aside(path)]
            offered_s |= dict.fromkeys(reader.scan(ready), time.monotonic())
        offered = join_channels([*offered_s])
        file = next(iter(offered), None)
        parts = [part for part in offered_s if file and part.path in file.paths]
        # Before leaving a gap, wait a little for a file that was copied out of order.
        is_due = file and (reader.continues(file) or began_s - offered_s[parts[-1]] > settle_s + 1)
        if file and is_due and not clock.must_wait(file, offered):
            done, before_ns = [file], publishing.end_ns
            if clock.admit(file):
                keys.FILE_S.write(service.database, file.length_s)
                reader.read(file)
            if publishing.end_ns != before_ns:
                done += clock.passed(file)
            paths = {path for one in done for path in one.paths}
            offered_s = {part: at_s for part, at_s in offered_s.items() if part.path not in paths}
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
            # Not the published end, if the stream has just been taken back to an earlier time.
            end_ns = publishing.end_ns if publishing.timeline.end_ns is not None else None
            from_ns = None if end_ns is None else end_ns - UNDER_FILTER_NS
            known_ns = publishing.timeline.remembers_from_ns
            if (
                from_ns
                and known_ns
                and known_ns <= file.start_ns
                and not self._file_list.was_read(path)
            ):
                from_ns = min(from_ns, file.start_ns)  # to see whether the clock has stepped back
            elif problem := self._file_list.why_too_late(file, end_ns):
                raise SourceError(problem)
            if self._last and self._last.path != path and not self._service.job.replay:
                check_one_cable(
                    sorted([self._last, file], key=in_order), self._service.settings.source
                )
            self._last = file
            for piece in file.pieces(self._service.settings.source, from_ns):
                publishing.take(piece, patient=True)
                if self._service.stopping:
                    return
            if problem := self._file_list.why_too_late(file, end_ns):
                raise SourceError(problem)
            self._file_list.note_read(file, before)

    def _passing_over(self, path: Path) -> AbstractContextManager[None]:
        return passing_over(
            path, self._publishing.timeline, partial(self._file_list.pass_over, path)
        )
