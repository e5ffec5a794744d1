"""Runs the services as processes, restarts any that dies or hangs, and stops them in order."""

import logging
import signal
import time
from collections.abc import Callable

from streamdas.dsp.jit import load_compiler
from streamdas.errors import StoreError, StreamdasError
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.array_files import has_room
from streamdas.store.database import Database
from streamdas.store.runtime import operation
from streamdas.store.runtime.mending import may_be_damage, mend
from streamdas.store.runtime.retention import tend_ballast
from streamdas_services.runtime.memory import prepare_to_fork
from streamdas_services.runtime.service import Job, Service, service_module
from streamdas_services.runtime.worker import HOPELESS, Worker

log = logging.getLogger(__name__)

_TICK_S = 0.05
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.1, 30.0
_LONGEST_WAIT_AFTER_SIGNAL_S = 1.0  # being killed is no sign that the next start will fail
_SETTLED_S = 60.0  # after running this long, earlier failures are forgotten
_TRIES = 3  # before a replay, or a shutdown, gives up on a service
_START_S = 30.0  # loading may come before the first beat
_DRAIN_S = 60.0


class Supervisor:
    def __init__(self, job: Job, database: Database) -> None:
        self._job, self._database = job, database
        self._children = {name: _Child(name, job, database) for name in job.services}
        self._interrupts = self._mendings = 0
        self._ballast_s = 0.0
        self._deadline_s = float("inf")
        if "dashboard" not in job.services and not job.replay:
            operation.forget_services(database, ["dashboard"])

    def run(self, on_tick: Callable[[], None]) -> bool:
        """Until a replay is complete, which gives True, or until SIGTERM or SIGINT."""
        signals = (signal.SIGTERM, signal.SIGINT)
        handlers = [signal.signal(number, self.interrupt) for number in signals]
        try:
            while not all(child.is_done for child in self._children.values()):
                if self._interrupts > 1 or time.monotonic() > self._deadline_s:
                    log.warning("stopped before all work was done; the next start takes it up")
                    break
                try:
                    self._tick()
                    on_tick()
                except StoreError as error:
                    if not may_be_damage(error) or self._mendings >= _TRIES:
                        raise
                    self._mendings += 1
                    mend(self._database, AlertLog(self._database, notify=self._job.notify))
                time.sleep(_TICK_S)
        finally:
            for child in self._children.values():
                child.end()
            for number, handler in zip(signals, handlers, strict=True):
                signal.signal(number, handler)
        return not self._interrupts

    def interrupt(self, *_: object) -> None:
        """Drain and stop; the second time, stop at once."""
        self._interrupts += 1
        self._deadline_s = min(self._deadline_s, time.monotonic() + _DRAIN_S)

    def _tick(self) -> None:
        if time.monotonic() >= self._ballast_s:  # here, as it must work when no service can start
            self._ballast_s = time.monotonic() + 1
            tend_ballast(self._database.folder)
        beats_s, now_s = operation.beats_s(self._database), time.monotonic()
        if not has_room(self._database.folder, 0):  # silence then says nothing of a service
            beats_s = dict.fromkeys(self._children, now_s)
        waiting = [child for child in self._children.values() if not child.is_done]
        if self._interrupts or self._children["adapter"].is_done:
            followers = self._job.stream_services
            together = followers if waiting[0].name in followers else [waiting[0].name]
            for name in together:
                self._children[name].ask_to_stop(at_once=self._interrupts > 0)
        for child in waiting:
            child.tend(beats_s.get(child.name), now_s)


class _Child:
    """One service, through all its restarts."""

    def __init__(self, name: str, job: Job, database: Database) -> None:
        self.name, self._job, self._database = name, job, database
        self.is_done = False
        self._worker: Worker | None = None
        self._stopping = self._has_worked = False
        self._failures = self._errors = 0
        self._started_s = self._due_s = self._heard_s = 0.0
        self._beat_s: float | None = None

    def tend(self, beat_s: float | None, now_s: float) -> None:
        """`now_s` is when the beat was read: starting another service since may have been slow."""
        if beat_s != self._beat_s:
            self._beat_s, self._heard_s = beat_s, now_s
        if self._worker is None:
            if now_s >= self._due_s:
                self._start()
        elif (status := self._worker.status) is not None:
            self._ended(status, self.end())
        elif (
            now_s - self._heard_s > self._job.settings.watch.hung_s
            and now_s - self._started_s > _START_S
        ):
            self.end()
            self._ended(-signal.SIGKILL, f"it hung for {now_s - self._heard_s:.0f} s")

    def ask_to_stop(self, *, at_once: bool) -> None:
        """Unless `at_once`, it may first do the work that ends a replay."""
        if at_once and self._worker is not None:
            self._worker.interrupt()
        if not self._stopping and self._worker is not None:
            self._worker.terminate()
        self._stopping = True

    def end(self) -> str:
        """Kill it if it runs. Gives the cause of its failure, if it named one."""
        worker, self._worker = self._worker, None
        return worker.end() if worker else ""

    def _start(self) -> None:
        service_module(self.name, self._job)  # here, so that a restart need not
        name, job, stopping = self.name, self._job, self._stopping
        if name != "adapter":  # which must not wait, as a live source keeps nothing for it
            load_compiler()
        prepare_to_fork()
        with self._database.disconnected():
            self._worker = Worker(
                f"streamdas {name} --data {job.folder}",
                lambda: Service(name, job, stopping=stopping).run(),
            )
        self._started_s = self._heard_s = time.monotonic()

    def _ended(self, status: int, cause: str) -> None:
        finishes_alone = self._job.replay and self.name == "adapter"
        if status == 0 and (self._stopping or finishes_alone):
            self.is_done = True
            return
        if time.monotonic() - self._started_s > _SETTLED_S:
            self._failures = self._errors = 0
            self._has_worked = True
        self._failures += 1
        self._errors += status > 0
        cause = cause or (f"signal {-status}" if status < 0 else f"exit status {status}")
        if status == HOPELESS and not self._has_worked:
            raise StreamdasError(cause)
        if self._errors >= _TRIES and (self._job.replay or self._stopping):
            raise StreamdasError(f"the {self.name} service keeps failing: {cause}")
        longest_s = _LONGEST_WAIT_S if status > 0 else _LONGEST_WAIT_AFTER_SIGNAL_S
        wait_s = min(_FIRST_WAIT_S * 2 ** min(self._failures - 1, 20), longest_s)
        self._due_s = time.monotonic() + wait_s
        if not (self._stopping and status == -signal.SIGTERM):  # asked before it could listen
            log.warning("the %s service ended (%s): restarting in %.1f s", self.name, cause, wait_s)
