"""Work on the disk, in order. On a live stream it is done beside detection, which must not wait."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing

from streamdas.store.database import Database

_MOST_WAITING_BYTES = 512 * 2**20


class InlineWriter:
    def __init__(self, database: Database) -> None:
        self.folder, self._database = database.folder, database

    def write(self, work: Callable[[], None], size_bytes: int = 0) -> None:
        """`size_bytes` is the memory that it holds until it is done."""
        work()

    def store(self, work: Callable[[Database], None]) -> None:
        work(self._database)

    def check(self) -> None:
        """Raise what has gone wrong so far."""

    def wait(self) -> None:
        """Return when all is done."""


class ThreadWriter(InlineWriter):
    """Only a disk that falls far behind holds up the caller. The stream then waits in the spool."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self._thread = ThreadPoolExecutor(1, "records")
        self._waiting: deque[tuple[Future[None], int]] = deque()
        self._has_failed = False

    def write(self, work: Callable[[], None], size_bytes: int = 0) -> None:
        while sum(size for _, size in self._waiting) > _MOST_WAITING_BYTES:
            self._waiting.popleft()[0].result()
        self._waiting.append((self._thread.submit(self._unless_failed, work), size_bytes))

    def store(self, work: Callable[[Database], None]) -> None:
        def connected() -> None:
            with closing(Database(self.folder, writable=True)) as database:
                work(database)

        self.write(connected)

    def check(self) -> None:
        while self._waiting and self._waiting[0][0].done():
            self._waiting.popleft()[0].result()

    def wait(self) -> None:
        while self._waiting:
            self._waiting.popleft()[0].result()

    def _unless_failed(self, work: Callable[[], None]) -> None:
        """After a piece is lost, later ones would land at the wrong time in the record."""
        if not self._has_failed:
            self._has_failed = True
            work()
            self._has_failed = False
