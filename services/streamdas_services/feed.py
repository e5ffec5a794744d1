"""Feeding the stream to a stage, so that a restart changes nothing that it produces.

A checkpoint holds a stage's small state. Its ring buffer is refilled from the adapter's spool,
and the work since the checkpoint is done again, which the store takes as a repeat.
"""

import hashlib
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from importlib.metadata import version
from typing import Protocol

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch, Gap
from streamdas.geometry import place_channels
from streamdas.outputs.points import gap_line
from streamdas.store import outbox
from streamdas.store.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from streamdas.store.epochs import add_epoch
from streamdas.store.health import add_gap
from streamdas.times import sample_index
from streamdas.transport.sockets import Address
from streamdas.transport.subscriber import Subscriber
from streamdas.transport.wire import End, Item, Lost
from streamdas_services.service import Service

log = logging.getLogger(__name__)

_SILENCE_S = 20.0
_CHECKPOINT_S = 10.0
_CHECKPOINT_MESSAGES = 60


class Stage(Protocol):
    """The work of a service on the blocks of one epoch."""

    @property
    def needed_from_ns(self) -> int:
        """The earliest data that it would have to be refilled with."""

    def process(self, block: Block) -> None: ...

    def refill(self, block: Block) -> None:
        """Take again a block from before the checkpoint."""

    def finish(self) -> None:
        """Close whatever is open. More blocks may yet come."""

    def save(self) -> Arrays: ...


MakeStage = Callable[[Service, Epoch, Arrays | None], Stage]
"""The last argument is from `Stage.save`, or None for a fresh start."""


class Feed:
    def __init__(self, service: Service, make_stage: MakeStage) -> None:
        self._service, self._database, self._make_stage = service, service.database, make_stage
        self._saved = saved = read_checkpoint(service.database, service.name)
        self._stream_id = saved.stream_id if saved else None
        self._subscriber = Subscriber(
            service.name, self._locate, self._stream_id, saved.keep_from if saved else 0
        )
        self._done = self._checkpointed = saved.sequence if saved else 0
        self._end_ns = saved.end_ns if saved else None
        self._stage: Stage | None = None
        self._epoch_id = self._fingerprint = ""
        self._left_out = np.zeros(0, bool)
        self._held: deque[tuple[int, int]] = deque()  # each block's number and end
        self._has_lost = self._was_silent = False
        self._started_s = self._checkpoint_s = time.monotonic()

    def run(self) -> None:
        with closing(self._subscriber):
            while not self._service.stopping:
                item = self._subscriber.receive(0.2)
                if self._subscriber.stream_id != self._stream_id:  # an adapter on a new store
                    self._stream_id, self._done, self._checkpointed = (
                        self._subscriber.stream_id,
                        0,
                        0,
                    )
                    self._held.clear()
                if isinstance(item, Lost):
                    self._has_lost |= item.resume_at > self._done
                elif item is not None:
                    self._take(item)
                self._service.beat(self._end_ns)
                self._mind_silence()
                is_due = time.monotonic() - self._checkpoint_s > _CHECKPOINT_S
                if is_due or self._done - self._checkpointed >= _CHECKPOINT_MESSAGES:
                    self._checkpoint()
            self._checkpoint()

    def _take(self, item: Item) -> None:
        if item.sequence < self._done:
            if isinstance(item, Block):
                self._refill(item)
            return
        if self._has_lost and not isinstance(item, End):
            self._note_loss(item.start_ns)
        if isinstance(item, Block):
            self._process(item)
        elif isinstance(item, Gap):
            self._add_gap(item, "source")
        elif self._stage is not None:
            self._stage.finish()
        self._done = item.sequence + 1
        if isinstance(item, End):  # before the adapter hears that we have it, and leaves
            self._checkpoint()

    def _refill(self, block: Block) -> None:
        if self._stage is None and self._saved_for(block.epoch) is not None:
            self._begin(block.epoch, self._saved_for(block.epoch))
        if self._stage is not None:
            self._stage.refill(self._masked(block))
            self._held.append((block.sequence, block.end_ns))

    def _process(self, block: Block) -> None:
        went_back = block.first_index < sample_index(self._end_ns or 0, block.rate_hz)
        if self._stage is None:
            self._begin(block.epoch, None if went_back else self._saved_for(block.epoch))
        elif went_back or block.epoch.epoch_id != self._epoch_id:
            self._stage.finish()
            self._stage = None  # frees its memory first
            self._begin(block.epoch, None)
        assert self._stage is not None
        self._stage.process(self._masked(block))
        self._held.append((block.sequence, block.end_ns))
        self._end_ns = block.end_ns

    def _begin(self, epoch: Epoch, saved: Arrays | None) -> None:
        placement = place_channels(self._service.settings.cable, epoch.layout)
        add_epoch(self._database, epoch, placement.coordinates)
        self._left_out = placement.left_out
        self._epoch_id, self._fingerprint = epoch.epoch_id, self._fingerprint_of(epoch)
        self._stage, self._saved = self._make_stage(self._service, epoch, saved), None
        self._held.clear()

    def _masked(self, block: Block) -> Block:
        if not self._left_out.any():
            return block
        data = np.where(self._left_out, np.float32(np.nan), block.data)
        return replace(block, data=data, clipped=block.clipped & ~self._left_out)

    def _saved_for(self, epoch: Epoch) -> Arrays | None:
        saved = self._saved
        return saved.arrays if saved and saved.fingerprint == self._fingerprint_of(epoch) else None

    def _fingerprint_of(self, epoch: Epoch) -> str:
        settings = self._service.settings.model_dump_json(include={"detection"})
        return hashlib.sha256(
            f"{version('streamdas')} {epoch.epoch_id} {settings}".encode()
        ).hexdigest()

    def _checkpoint(self) -> None:
        self._checkpoint_s = time.monotonic()
        if self._done == self._checkpointed or self._stage is None or not self._held:
            return
        assert self._stream_id is not None and self._end_ns is not None
        while len(self._held) > 1 and self._held[0][1] <= self._stage.needed_from_ns:
            self._held.popleft()
        checkpoint = Checkpoint(
            stream_id=self._stream_id,
            keep_from=self._held[0][0],
            sequence=self._done,
            end_ns=self._end_ns,
            fingerprint=self._fingerprint,
            arrays=self._stage.save(),
        )
        write_checkpoint(self._database, self._service.name, checkpoint)
        self._checkpointed, self._subscriber.keep_from = self._done, checkpoint.keep_from

    def _note_loss(self, until_ns: int) -> None:
        self._has_lost, name = False, self._service.name
        if self._end_ns is not None and until_ns > self._end_ns:
            reason = f"gone from the spool before the {name} service had it"
            self._add_gap(Gap(start_ns=self._end_ns, end_ns=until_ns, reason=reason), name)

    def _add_gap(self, gap: Gap, origin: str) -> None:
        with self._database.transaction():
            is_new = add_gap(self._database, gap, origin)
            if is_new:
                outbox.enqueue(self._database, [gap_line(self._database.cable, gap, origin)])
        if is_new:
            log.warning("a gap of %.3f s: %s", (gap.end_ns - gap.start_ns) / 1e9, gap.reason)

    def _locate(self) -> Address | None:
        """An adapter on this store says where it is. One elsewhere is where the settings say."""
        transport, own = self._service.settings.transport, self._database.get("address")
        if transport.port and not (
            own and (own["host"], own["stream_port"]) == (transport.host, transport.port)
        ):
            return Address(transport.host, transport.port, transport.port + 1)
        return Address(**own) if own else None

    def _mind_silence(self) -> None:
        """A refused key, like a wrong address, shows only as silence."""
        is_silent = min(self._subscriber.silent_s, time.monotonic() - self._started_s) > _SILENCE_S
        if is_silent and not self._was_silent:
            log.warning("no word from the adapter: check that it runs, [transport], and any keys")
        self._was_silent = is_silent
