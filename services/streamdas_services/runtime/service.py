"""What every service process has: its job, the store, a heartbeat and a way to be stopped."""

import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pydantic import BaseModel

from streamdas.config import Settings
from streamdas.errors import StoreError
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas.store.locks import exclusive
from streamdas.store.runtime import operation
from streamdas.store.runtime.mending import may_be_damage, mend
from streamdas.store.runtime.room import is_for_lack_of_room
from streamdas_services.runtime.shedding import shed_services

STREAM_SERVICES = ("events", "noise", "health", "hv", "stations")
NAMES = (
    "adapter",
    *STREAM_SERVICES,
    "analysis",
    "site",
    "catalogue",
    "seedlink",
    "summary",
    "watch",
    "delivery",
    "dashboard",
)
"""In the order in which they stop, so that each can finish what those before it left."""
_BEAT_S = 0.5
_LOCK_WAIT_S = 3.0  # for a process that has just been killed to let go


def service_module(name: str, job: "Job") -> ModuleType:
    """The module with a service's `run(service)`. In a package, that is `loop`."""
    import_module("streamdas.store.quick_hdf5")  # now, so that the services share it
    if name == "adapter" and job.cluster is not None:
        return import_module("streamdas_services.reprocess.coordinator")
    module = import_module(f"streamdas_services.{name}")
    return import_module(f"{module.__name__}.loop") if hasattr(module, "__path__") else module


class Cluster(BaseModel):
    """Where `reprocess` has its parts done."""

    scheduler: str | None = None
    workers: int | None = None
    """For a local cluster; unset, one for each core."""


class Job(BaseModel):
    """All that a service is told."""

    folder: Path
    settings: Settings
    sources: list[str] = []
    """A URL or a folder; in a replay, files and folders."""
    replay: bool = False
    notify: bool = True
    port: int | None = None
    """The dashboard's, if there is to be one."""
    cluster: Cluster | None = None
    """In a replay, it does the work of the stream's services, and of the site service."""

    @property
    def services(self) -> list[str]:
        needless = {"hv": self.settings.hv.seismometer is None, "dashboard": self.port is None}
        needless["catalogue"] = self.settings.catalogue.url is None or self.replay
        needless["stations"] = not self.settings.observatory.is_continuous
        needless["seedlink"] = not self.settings.observatory.seedlink or self.replay
        needless["summary"] = self.settings.notify.summary is None or self.replay or not self.notify
        if self.cluster is not None:
            needless |= dict.fromkeys([*STREAM_SERVICES, "site"], True)
        return [name for name in NAMES if not needless.get(name)]

    @property
    def stream_services(self) -> set[str]:
        return set(STREAM_SERVICES).intersection(self.services)


class Service:
    """A module named in `NAMES` has a function `run(service)`, which returns once `stopping`."""

    def __init__(self, name: str, job: Job, *, stopping: bool = False) -> None:
        self.name, self.job, self.settings = name, job, job.settings
        self.stopping = stopping
        self.database = Database.for_cable(job.folder, job.settings.cable.name)
        self._beat_s = -_BEAT_S
        self._data_ns: int | None = None
        self._data_s = 0.0

    def run(self) -> None:
        from streamdas_services.runtime.compiling import CompilerWatch  # numba is slow to import

        signal.signal(signal.SIGTERM, self.stop)
        logging.getLogger().addHandler(NoticeHandler(self.database.folder, self.name))
        with exclusive(self.database.folder, f"{self.name} service", _LOCK_WAIT_S), self.mending():
            operation.note_start(self.database, self.name, is_live=not self.job.replay)
            CompilerWatch(self.database.folder, self.name).install()
            service_module(self.name, self.job).run(self)
            self._write_beat(running=False)
        self.database.close()

    @contextmanager
    def mending(self) -> Iterator[None]:
        """An error goes on its way, but the damage behind it will not stop the next start."""
        try:
            yield
        except (StoreError, OSError) as error:
            if may_be_damage(error):
                mend(self.database, AlertLog(self.database, notify=self.job.notify))
            raise

    def stop(self, *_: object) -> None:
        self.stopping = True

    def beat(self, data_ns: int | None = None, *, is_new: bool = True) -> None:
        """Call it often: a service that stops beating is taken as hung.

        Data that is not new, as what an adapter had held back, does not end a silence.
        """
        if data_ns not in (None, self._data_ns):
            self._data_ns, self._data_s = data_ns, time.time() if is_new else self._data_s
        if time.monotonic() - self._beat_s >= _BEAT_S:
            self._beat_s = time.monotonic()
            self._write_beat(running=True)

    def _write_beat(self, *, running: bool) -> None:
        database = self.database
        try:
            operation.beat(database, self.name, self._data_ns, running=running, data_s=self._data_s)
        except StoreError as error:
            if not is_for_lack_of_room(error, database.folder):  # the supervisor allows for that
                raise

    def pause(self, seconds: float) -> None:
        """Sleep, but keep beating, and wake when told to stop."""
        deadline_s = time.monotonic() + seconds
        while not self.stopping and (left_s := deadline_s - time.monotonic()) > 0:
            self.beat()
            time.sleep(min(left_s, 0.05))

    def stand_aside(self, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Wait for as long as detection needs the processor."""
        while not self.stopping and self.name in shed_services(self.database):
            meanwhile()
            self.pause(0.5)


class NoticeHandler(logging.Handler):
    """Keeps our log in the store, where the supervisor, `status` and the dashboard read it."""

    def __init__(self, folder: Path, service: str) -> None:
        super().__init__()
        self._folder, self._service = folder, service
        # SQLite keeps a closed connection's descriptor for the next. Taken at the first notice,
        # which can be weeks away, it would look like a leak.
        Database(folder, writable=True).close()
        for package in ("streamdas", "streamdas_services"):
            logging.getLogger(package).setLevel(logging.INFO)

    def emit(self, record: logging.LogRecord) -> None:
        if not record.name.startswith("streamdas"):  # other libraries may log URLs with secrets
            return
        try:
            # Any thread may log, so this has a connection of its own.
            with Database(self._folder, writable=True) as database:
                level = record.levelname.lower()
                operation.add_notice(database, self._service, level, self.format(record))
        except StoreError:
            logging.StreamHandler().emit(record)
