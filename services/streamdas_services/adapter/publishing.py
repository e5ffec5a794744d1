"""The adapter's output: what it has published, and how far it may run ahead of the services."""

import logging
import secrets
import time
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from typing import Self

from pydantic import BaseModel

from streamdas.block import Block, Gap
from streamdas.errors import StoreError
from streamdas.sources.assembly.piece import Acquisition, Piece
from streamdas.sources.assembly.timeline import Position, Timeline
from streamdas.store.array_files import check_room
from streamdas.store.database import Database
from streamdas.store.runtime import keys, operation
from streamdas.store.runtime.room import is_for_lack_of_room
from streamdas.transport.publisher import Publisher
from streamdas.transport.spool import Spool
from streamdas.transport.wire import End, Item
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_REPLAY_LEAD = 12  # messages; fewer than the sockets queue, so that none has to be fetched
_REPLAY_BACKLOG = 8  # events that may wait for analysis
_ABSENT_S = 120.0  # a live monitor stops waiting for a service that is silent this long
_DRAIN_S = 20.0


class Published(BaseModel):
    """The adapter's checkpoint. It is committed before a message leaves."""

    stream_id: int
    next_sequence: int = 0
    position: Position | None = None
    ended: bool = True

    @classmethod
    def read(cls, database: Database) -> Self:
        return cls.model_validate(
            keys.PUBLISHED.read(database) or {"stream_id": secrets.randbits(63)}
        )

    def write(self, database: Database) -> None:
        keys.PUBLISHED.write(database, self.model_dump())

    @property
    def end_ns(self) -> int | None:
        return self.position.end_ns if self.position else None


def analysis_is_behind(database: Database) -> bool:
    """Files can wait, rather than fill the disk with waveforms."""
    return operation.count_events(database, "recorded") > _REPLAY_BACKLOG


class Publishing:
    def __init__(self, service: Service) -> None:
        self._service, database, settings = service, service.database, service.settings
        self._state = state = Published.read(database)
        self.timeline = Timeline(settings.source, state.position)
        self._most_bytes = int(settings.transport.spool_max_gb * 1e9)
        self._spool = Spool(database.folder / "spool", self._most_bytes, state.next_sequence)
        self._publisher = Publisher(
            settings.transport, self._spool, state.stream_id, state.next_sequence
        )
        with database.transaction():
            state.write(database)
            keys.ADDRESS.write(database, asdict(self._publisher.address))
        self._first_sequence, self._started_s = state.next_sequence, time.monotonic()
        self._followers = service.job.stream_services
        self._gaps: list[Gap] = []
        self._acquisition: Acquisition | None = None
        self._caveats: set[str] = set()
        service.beat(self.end_ns, is_new=False)

    @property
    def end_ns(self) -> int | None:
        """Where the published data ends."""
        return self._state.end_ns

    def take(self, piece: Piece, *, patient: bool = False, is_new: bool = True) -> None:
        """Publish a piece. A `patient` source, unlike a live one, can wait for the services."""
        if piece.acquisition is not self._acquisition:
            self._acquisition = piece.acquisition
            for caveat in sorted(set(piece.acquisition.caveats()) - self._caveats):
                log.warning("%s", caveat)
                self._caveats.add(caveat)
        for item in self.timeline.push(piece):
            self.send([item], is_new=is_new)
            while patient and self._is_ahead() and not self._service.stopping:
                self._wait()
            if patient and self._service.stopping:
                return

    def send(self, items: Iterable[Block | Gap], *, is_new: bool = False) -> None:
        """Only what has just come from the source is new, and ends a silence."""
        for item in items:
            if isinstance(item, Gap):  # it goes out with the block that ends it, or not at all
                self._gaps.append(item)
                continue
            position = Position(item.epoch.epoch_id, item.end_ns)
            self._publish([*self._gaps, item], position, item.data.nbytes)
            self._service.beat(self.end_ns, is_new=is_new)
            self._gaps = []

    def make_room(self, size_bytes: int = 0) -> None:
        """Fit the spool into what retention leaves it. Call it while idle too, as results grow."""
        budget_bytes = keys.SPOOL_BUDGET_BYTES.read(self._service.database) or self._most_bytes
        self._spool.max_bytes = min(budget_bytes, self._most_bytes)
        self._spool.make_room(size_bytes)

    def end(self) -> None:
        """Have the services finish what is open, as no more data is in sight."""
        self.send(self.timeline.finish())
        if not self._state.ended:
            self._publish([End()], self._state.position)

    def drain(self) -> None:
        """Stay to serve the spool until the services have had everything."""
        deadline_s = time.monotonic() + _DRAIN_S
        while self._slowest() < self._publisher.next_sequence or not self._all_heard():
            if not self._service.stopping:
                deadline_s = time.monotonic() + _DRAIN_S
            elif time.monotonic() > deadline_s or not self._state.next_sequence:
                return
            self._wait()
        self._trim()

    def close(self) -> None:
        self._publisher.close()

    def _publish(self, items: list[Item], position: Position | None, size_bytes: int = 0) -> None:
        """On a full disk it waits. A live source holds what comes meanwhile, as far as it can."""
        service, folder, has_waited = self._service, self._service.database.folder, False
        commit = partial(self._commit, position, isinstance(items[-1], End))
        while True:
            try:
                self.make_room(size_bytes)
                check_room(folder, size_bytes)
                self._publisher.publish(items, commit)
                break
            except (StoreError, OSError) as error:
                if service.stopping or service.job.replay or not is_for_lack_of_room(error, folder):
                    raise
            if not has_waited:
                log.warning("the disk that holds %s is full: waiting for room", folder)
            has_waited = True
            service.pause(0.5)
        self._trim()

    def _commit(self, position: Position | None, ended: bool, next_sequence: int) -> None:
        changes = {"next_sequence": next_sequence, "position": position, "ended": ended}
        state = self._state.model_copy(update=changes)
        state.write(self._service.database)
        self._state = state

    def _wait(self) -> None:
        self._service.beat(self.end_ns)
        self._publisher.wait_for_progress(0.1)

    def _all_heard(self) -> bool:
        return not self._service.job.replay or self._followers <= set(self._publisher.progress())

    def _slowest(self) -> int:
        """The message that the slowest service wants next."""
        replay = self._service.job.replay
        heard = self._publisher.progress() if replay else self._publisher.progress(_ABSENT_S)
        # Only our own services may hold us up: any other follower may leave without a word.
        wanted = [heard[name].sequence for name in self._followers & set(heard)]
        is_early = replay or time.monotonic() - self._started_s < _ABSENT_S
        if is_early and not self._followers <= set(heard):
            wanted.append(self._first_sequence)
        return min(wanted, default=self._publisher.next_sequence)

    def _is_ahead(self) -> bool:
        lead = max(self._spool.holds(self._publisher.message_bytes) // 2, 1)
        if self._service.job.replay:
            lead = min(lead, _REPLAY_LEAD)
            if analysis_is_behind(self._service.database):
                return True
        return self._publisher.next_sequence - self._slowest() >= lead

    def _trim(self) -> None:
        """A replay keeps only what a restart would ask for."""
        if self._service.job.replay and self._all_heard():
            heard = self._publisher.progress()
            self._spool.drop_before(min(heard[name].keep_from for name in self._followers))
