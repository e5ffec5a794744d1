"""The adapter's work on files: a replay, or a watched folder. It never moves or deletes one."""

import logging
import time
from pathlib import Path

from streamdas.errors import SourceError
from streamdas.sources.files import DataFile, list_files, scan
from streamdas.sources.folder import FolderWatcher, signature
from streamdas.times import NS_PER_S, iso, to_ns
from streamdas_services.outlet import Outlet
from streamdas_services.service import Service

log = logging.getLogger(__name__)

_UNDER_FILTER_NS = 2 * NS_PER_S  # a file that ends this near the published end is read again
_FUTURE_NS = 86_400 * NS_PER_S
_SILENCE_S = 30.0


def replay_files(service: Service, outlet: Outlet) -> None:
    reader = _Reader(service, outlet)
    files = reader.scan(list_files(map(Path, service.job.sources)))
    total_s = sum(map(_length_s, files))
    done_s = 0.0
    for file in sorted(files, key=_order):
        progress = {"done_s": done_s, "total_s": total_s, "from_ns": file.start_ns}
        service.database.set("replay", progress)
        reader.read(file)
        if service.stopping:
            return
        done_s += _length_s(file)
    outlet.end()


def watch_folder(service: Service, outlet: Outlet) -> None:
    reader, settle_s = _Reader(service, outlet), service.settings.source.settle_s
    watcher = FolderWatcher(Path(service.job.sources[0]), settle_s)
    offered_s: dict[DataFile, float] = {}
    poll_s, quiet_s, is_away = 0.0, time.monotonic() + _SILENCE_S, False
    reader.forget_missing()
    while not service.stopping:
        if (began_s := time.monotonic()) >= poll_s:
            ready, is_away = _poll(watcher, is_away)
            # Listing a large folder must not take all our time.
            poll_s = time.monotonic() + max(0.2, 10 * (time.monotonic() - began_s))
            offered_s |= dict.fromkeys(reader.scan(ready), time.monotonic())
        file = min(offered_s, key=_order, default=None)
        # Before leaving a gap, wait a little for a file that was copied out of order.
        if file and (reader.continues(file) or began_s - offered_s[file] > settle_s + 1):
            del offered_s[file]
            service.database.set("file_s", _length_s(file))
            reader.read(file)
            quiet_s = time.monotonic() + _SILENCE_S + 2 * _length_s(file)
            continue
        if time.monotonic() > quiet_s:
            outlet.end()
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
    """Reads files once. The store's ledger says which were read, and which could not be."""

    def __init__(self, service: Service, outlet: Outlet) -> None:
        self._service, self._outlet, self._database = service, outlet, service.database

    def scan(self, paths: list[Path]) -> list[DataFile]:
        files = []
        for path in paths:
            self._service.beat()
            if self._service.stopping or self._is_done(path):
                continue
            try:
                files.append(scan(path))
            except SourceError as error:
                self._pass_over(path, str(error))
        return files

    def continues(self, file: DataFile) -> bool:
        end_ns = self._outlet.timeline.end_ns
        return end_ns is not None and file.start_ns <= end_ns + to_ns(0.1)

    def read(self, file: DataFile) -> None:
        path, outlet, before = file.path, self._outlet, signature(file.path)
        if outlet.end_ns is not None and file.last_ns < outlet.end_ns - _UNDER_FILTER_NS:
            problem = f"it ends at {iso(file.last_ns)}, and the store is at {iso(outlet.end_ns)}"
            return self._pass_over(path, f"passed over {path}: {problem}")
        if not self._service.job.replay and file.start_ns > time.time_ns() + _FUTURE_NS:
            # Taking it would put every later file in the past.
            return self._pass_over(path, f"passed over {path}: it is dated {iso(file.start_ns)}")
        try:
            for piece in file.pieces(self._service.settings.source):
                outlet.take(piece, patient=True)
                if self._service.stopping:
                    return None
        except SourceError as error:
            return self._pass_over(path, str(error))
        return self._note(path, before, file.last_ns, None)

    def forget_missing(self) -> None:
        with self._database.transaction():
            for row in self._database.rows("SELECT path FROM files"):
                if not Path(row["path"]).exists():
                    self._database.execute("DELETE FROM files WHERE path = ?", row["path"])

    def _is_done(self, path: Path) -> bool:
        row = self._database.row(
            "SELECT * FROM files WHERE path = ? AND problem IS NULL", str(path)
        )
        if row is None or (row["size"], row["modified_ns"]) != signature(path):
            return False
        return bool(row["last_ns"] < (self._outlet.end_ns or 0) - _UNDER_FILTER_NS)

    def _pass_over(self, path: Path, problem: str) -> None:
        log.warning("%s", problem)
        self._outlet.timeline.blame(f"{path.name} could not be used")
        self._note(path, signature(path), None, problem)

    def _note(
        self, path: Path, seen: tuple[int, int] | None, last_ns: int | None, problem: str | None
    ) -> None:
        size, modified_ns = seen or (0, 0)
        columns = {"size": size, "modified_ns": modified_ns, "last_ns": last_ns}
        self._database.insert("files", "REPLACE", path=str(path), problem=problem, **columns)


def _order(file: DataFile) -> tuple[int, int]:
    return file.start_ns, file.last_ns


def _length_s(file: DataFile) -> float:
    return (file.last_ns - file.start_ns) / NS_PER_S
