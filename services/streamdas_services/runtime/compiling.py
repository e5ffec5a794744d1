"""A heartbeat for a service that is compiling, which can take minutes on a busy machine."""

import logging
import threading
import time
from pathlib import Path

from numba.core import event

from streamdas.errors import StoreError
from streamdas.store.database import Database
from streamdas.store.runtime import keys, operation

log = logging.getLogger(__name__)

_BEAT_S = 0.5
_LONGEST_S = 1800.0  # even a compiler can hang


class CompilerWatch(event.Listener):
    """It has a thread only while a kernel compiles, as services fork at other times."""

    def __init__(self, folder: Path, service: str) -> None:
        self._folder, self._service = folder, service
        self._depth = 0
        self._done = threading.Event()

    def install(self) -> None:
        event.register("numba:compile", self)

    def on_start(self, _: object) -> None:
        self._depth += 1  # numba compiles under one lock
        if self._depth == 1:
            self._done = threading.Event()
            threading.Thread(target=self._beat, args=[self._done], daemon=True).start()

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._done.set()

    def _beat(self, done: threading.Event) -> None:
        until_s = time.monotonic() + _LONGEST_S
        try:
            with Database(self._folder, writable=True) as database:
                while time.monotonic() < until_s:
                    operation.beat(database, self._service, None)
                    keys.compiling_s(self._service).write(database, time.time())
                    if done.wait(_BEAT_S):
                        return
        except StoreError as error:
            log.warning("no heartbeat while compiling: %s", error)
