"""A child process that cannot outlive its parent.

It is forked, so that it starts at once and shares the libraries that its parent has loaded. The
parent must have no threads, and no open database, at that moment.
"""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from setproctitle import setproctitle

from streamdas.errors import ConfigError, SourceError, StreamdasError

HOPELESS = 2
"""The exit status after an error that starting again would not mend."""
_SET_PARENT_DEATH_SIGNAL = 1
_STOP_SIGNALS = {signal.SIGTERM, signal.SIGINT}


class Worker:
    def __init__(self, title: str, work: Callable[[], None]) -> None:
        context = multiprocessing.get_context("fork")
        self._said, say = context.Pipe(duplex=False)
        self._process = context.Process(target=_main, args=(title, work, say, os.getpid()))
        # Held back until the child has its own handlers, or it would run the parent's.
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            self._process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
            say.close()

    @property
    def status(self) -> int | None:
        """None while it runs; negative if a signal ended it."""
        return self._process.exitcode

    def terminate(self) -> None:
        self._process.terminate()

    def interrupt(self) -> None:
        """Only a service that would go on working after SIGTERM listens for this."""
        if self.status is None and self._process.pid is not None:
            os.kill(self._process.pid, signal.SIGINT)

    def end(self) -> str:
        """Kill it if it still runs. Gives the cause of its failure, if it named one."""
        self._process.kill()
        self._process.join()
        self._process.close()
        with self._said:
            return os.read(self._said.fileno(), 4096).decode(errors="replace")


def _main(title: str, work: Callable[[], None], say: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops us in good order
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    if sys.platform == "linux":  # also reaches a process that is paused or hung
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    threading.Thread(target=_die_with, args=[parent], daemon=True).start()
    setproctitle(title)
    logging.getLogger().handlers.clear()
    try:
        work()
    except (StreamdasError, OSError) as error:
        os.write(say.fileno(), str(error).encode()[:4096])
        sys.exit(HOPELESS if isinstance(error, ConfigError | SourceError) else 1)


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
