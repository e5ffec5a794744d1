"""Feeding the stream to a stage, so that a restart changes nothing that it produces.

A checkpoint holds a stage's small state. Its ring buffer is refilled from the adapter's spool,
and the work since the checkpoint is done again, which the store takes as a repeat.
"""

import logging
import time
from collections import deque
from contextlib import closing

from streamdas.block import Block, Gap
from streamdas.store.runtime import keys
from streamdas.store.runtime.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from streamdas.transport.sockets import Address
from streamdas.transport.subscriber import Subscriber
from streamdas.transport.wire import End, Item, Lost
from streamdas_services.runtime.memory import reuse_freed_memory
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.stage import MakeStage, Stages, record_gap

log = logging.getLogger(__name__)

_SILENCE_S = 20.0
_CHECKPOINT_S = 10.0
_CHECKPOINT_MESSAGES = 60


class Consumer:
    def __init__(self, service: Service, make_stage: MakeStage) -> None:
        self._service, self._database = service, service.database
        saved = read_checkpoint(service.database, service.name)
        self._stages = Stages(service, make_stage, saved)
        self._stream_id = saved.stream_id if saved else None
        self._subscriber = Subscriber(
            service.name, self._locate, self._stream_id, saved.keep_from if saved else 0
        )
        self._done = self._checkpointed = saved.sequence if saved else 0
        self._held: deque[tuple[int, int]] = deque()  # each block's number and end
        self._has_lost = self._was_silent = False
        self._listening_s = self._checkpoint_s = time.monotonic()

    def run(self) -> None:
        reuse_freed_memory()
        with closing(self._subscriber):
            while not self._service.stopping:
                self._service.stand_aside(self._subscriber.report)
                item = self._subscriber.receive(0.2)
                if self._subscriber.stream_id != self._stream_id:  # an adapter on a new store
                    self._stream_id = self._subscriber.stream_id
                    self._done = self._checkpointed = 0
                    self._held.clear()
                if isinstance(item, Lost):
                    self._has_lost |= item.resume_at > self._done
                elif item is not None:
                    self._take(item)
                self._service.beat(self._stages.end_ns)
                self._mind_silence(item is None)
                is_due = time.monotonic() - self._checkpoint_s > _CHECKPOINT_S
                if is_due or self._done - self._checkpointed >= _CHECKPOINT_MESSAGES:
                    self._checkpoint()
            self._checkpoint()

    def _take(self, item: Item) -> None:
        if item.sequence < self._done:
            if isinstance(item, Block) and self._stages.refill(item):
                self._held.append((item.sequence, item.end_ns))
            return
        if self._has_lost and not isinstance(item, End):
            self._note_loss(item.start_ns)
        if isinstance(item, Block):
            if self._stages.process(item):
                self._held.clear()
            self._held.append((item.sequence, item.end_ns))
        elif isinstance(item, Gap):
            record_gap(self._database, item, "source")
        else:
            self._stages.finish()
        self._done = item.sequence + 1
        if isinstance(item, End):  # before the adapter hears that we have it, and leaves
            self._checkpoint()

    def _checkpoint(self) -> None:
        self._checkpoint_s, stages = time.monotonic(), self._stages
        if self._done == self._checkpointed or stages.current is None or not self._held:
            return
        assert self._stream_id is not None and stages.end_ns is not None
        while len(self._held) > 1 and self._held[0][1] <= stages.current.needed_from_ns:
            self._held.popleft()
        checkpoint = Checkpoint(
            stream_id=self._stream_id,
            keep_from=self._held[0][0],
            sequence=self._done,
            end_ns=stages.end_ns,
            fingerprint=stages.fingerprint,
            arrays=stages.current.save(),
        )
        write_checkpoint(self._database, self._service.name, checkpoint)
        self._checkpointed, self._subscriber.keep_from = self._done, checkpoint.keep_from

    def _note_loss(self, until_ns: int) -> None:
        self._has_lost, name, end_ns = False, self._service.name, self._stages.end_ns
        if end_ns is not None and until_ns > end_ns:
            reason = f"gone from the spool before the {name} service had it"
            record_gap(self._database, Gap(start_ns=end_ns, end_ns=until_ns, reason=reason), name)

    def _locate(self) -> Address | None:
        """An adapter on this store says where it is. One elsewhere is where the settings say."""
        transport, own = self._service.settings.transport, keys.ADDRESS.read(self._database)
        if transport.port and not (
            own and (own["host"], own["stream_port"]) == (transport.host, transport.port)
        ):
            return Address(transport.host, transport.port, transport.port + 1)
        return Address(**own) if own else None

    def _mind_silence(self, is_idle: bool) -> None:
        """A refused key, like a wrong address, shows only as silence."""
        if not is_idle:  # time spent working is no silence
            self._listening_s = time.monotonic()
        silent_s = min(self._subscriber.silent_s, time.monotonic() - self._listening_s)
        if silent_s > _SILENCE_S and not self._was_silent:
            log.warning("no word from the adapter: check that it runs, [transport], and any keys")
        self._was_silent = silent_s > _SILENCE_S
