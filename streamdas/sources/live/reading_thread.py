"""Reading a connection in a thread of its own, so that a busy adapter loses nothing."""

import logging
import threading
import time
from collections import deque
from dataclasses import replace

import numpy as np

from streamdas.errors import SourceError
from streamdas.sources.assembly.clock_outliers import StrayTimes
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.live.connection import Connection
from streamdas.times import NS_PER_S

log = logging.getLogger(__name__)

_MAX_QUEUED_BYTES = 256 * 2**20
_ITEM_BYTES = 1000  # what Python spends on an item, apart from its samples
_JOINED_BYTES = 2**20
_POLL_S = 0.05
_MAX_PATIENCE = 8


class ReadingThread:
    """Queues a connection's pieces and errors in order, and reopens it when it goes silent.

    While the queue is full nothing is read. What the interrogator then drops becomes a gap.
    """

    def __init__(
        self, url: str, connection: Connection, reconnect_s: float, since_ns: int | None
    ) -> None:
        self._url = url
        self._connection = connection
        self._reconnect_s = reconnect_s
        self._strays = StrayTimes(since_ns)
        self._queue: deque[Piece | SourceError] = deque()
        self._queued_bytes = 0
        self._changed = threading.Condition()
        self._closed = False
        self._failure: BaseException | None = None
        self._reader = threading.Thread(target=self._run, name="source", daemon=True)
        self._reader.start()

    def receive(self, timeout_s: float) -> Piece | None:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._failure, timeout_s)
            if not self._queue:
                if self._failure is not None:
                    raise RuntimeError(f"the reader of {self._url} failed") from self._failure
                return None
            items = [self._queue.popleft() for _ in range(_joinable(self._queue))]
            self._queued_bytes -= sum(map(_size, items))
            self._changed.notify_all()
        if isinstance(first := items[0], SourceError):
            raise first
        if len(items) == 1:
            return first
        parts = [item.data for item in items if isinstance(item, Piece)]
        return replace(first, data=np.concatenate(parts))

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._reader.join()

    def _run(self) -> None:
        try:
            self._connection.open()
            try:
                self._follow()
            finally:
                self._connection.close()
        except BaseException as error:  # noqa: BLE001 - raised again by `receive`
            with self._changed:
                self._failure = error
                self._changed.notify_all()

    def _follow(self) -> None:
        strays, heard_s = self._strays, time.monotonic()
        usual_s = patience_s = self._reconnect_s
        while not self._closed:
            pieces = self._read()
            if pieces:
                self._put([item for piece in pieces for item in strays.check(piece)])
                # A source of long pieces is silent between them.
                length_s = float(len(pieces[-1].data) / pieces[-1].acquisition.rate_hz)
                usual_s = patience_s = max(self._reconnect_s, 3 * length_s)
                heard_s = time.monotonic()
            elif time.monotonic() - heard_s > patience_s:
                log.info("no data from %s for %.0f s: connecting again", self._url, patience_s)
                self._put(strays.release())
                self._connection.close()
                self._connection.open()
                # On a slow link the first message may itself take longer than we waited.
                heard_s, patience_s = time.monotonic(), min(2 * patience_s, _MAX_PATIENCE * usual_s)

    def _read(self) -> list[Piece]:
        try:
            return self._connection.read(_POLL_S)
        except SourceError as error:
            self._put([SourceError(str(error))])  # the traceback would keep the message alive
            return []

    def _put(self, items: list[Piece | SourceError]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._queued_bytes < _MAX_QUEUED_BYTES or self._closed)
            self._queue += items
            self._queued_bytes += sum(map(_size, items))
            self._changed.notify_all()


def _size(item: Piece | SourceError) -> int:
    return _ITEM_BYTES + (item.data.nbytes if isinstance(item, Piece) else 0)


def _joinable(queue: deque[Piece | SourceError]) -> int:
    """How many items at the head make one piece. A message for each sample is too many to place."""
    first = queue[0]
    if isinstance(first, SourceError) or first.clipped is not None:
        return 1
    step_ns, rows = NS_PER_S / float(first.acquisition.rate_hz), 0
    for count, item in enumerate(queue):
        if (
            isinstance(item, SourceError)
            or item.acquisition is not first.acquisition
            or item.data.dtype != first.data.dtype
            or abs((item.start_ns - first.start_ns) / step_ns - rows) > 0.01
            or rows * first.data[0].nbytes + item.data.nbytes > _JOINED_BYTES
        ):
            return max(count, 1)
        rows += len(item.data)
    return len(queue)
