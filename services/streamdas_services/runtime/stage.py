"""A service's work on the stream: one stage for each epoch, wherever the blocks come from."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from typing import Protocol

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch, Gap
from streamdas.geometry import place_channels
from streamdas.metrics.points import gap_line
from streamdas.store.alerting import outbox
from streamdas.store.corrections import EpochJoiner
from streamdas.store.database import Database
from streamdas.store.epochs import add_epoch
from streamdas.store.runtime.checkpoints import Checkpoint
from streamdas.store.runtime.health import add_gap
from streamdas.times import sample_index
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)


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


class Stages:
    """Starts a new stage when the epoch changes or the clock steps back."""

    def __init__(
        self, service: Service, make_stage: MakeStage, saved: Checkpoint | None = None
    ) -> None:
        self._service, self._make_stage, self._saved = service, make_stage, saved
        self.current: Stage | None = None
        self.end_ns = saved.end_ns if saved else None
        self.fingerprint = self._epoch_id = ""
        self._left_out = np.zeros(0, bool)
        self._joiner = EpochJoiner(service.database, service.settings)

    def refill(self, block: Block) -> bool:
        """Whether the block was of use."""
        block = self._joiner.joined(block)
        if self.current is None and (saved := self._saved_for(block.epoch)) is not None:
            self._begin(block.epoch, saved)
        if self.current is not None:
            self.current.refill(self._masked(block))
        return self.current is not None

    def process(self, block: Block) -> bool:
        """Whether the block began a stage."""
        block = self._joiner.joined(block)
        went_back = block.first_index < sample_index(self.end_ns or 0, block.rate_hz)
        begins = self.current is None or went_back or block.epoch.epoch_id != self._epoch_id
        if begins:
            self.finish()
            self._begin(block.epoch, None if went_back else self._saved_for(block.epoch))
        assert self.current is not None
        self.current.process(self._masked(block))
        self.end_ns = block.end_ns
        return begins

    def finish(self) -> None:
        if self.current is not None:
            self.current.finish()

    def _begin(self, epoch: Epoch, saved: Arrays | None) -> None:
        self.current = None  # frees its memory first
        placement = place_channels(self._service.settings.cable, epoch.layout, quiet=True)
        add_epoch(self._service.database, epoch, placement.coordinates, placement.left_out)
        self._left_out = placement.left_out
        self._epoch_id, self.fingerprint = epoch.epoch_id, self._fingerprint_of(epoch)
        self.current, self._saved = self._make_stage(self._service, epoch, saved), None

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
        text = f"{version('streamdas')} {epoch.scaled_id} {settings}"
        return hashlib.sha256(text.encode()).hexdigest()


def record_gap(database: Database, gap: Gap, origin: str) -> None:
    with database.transaction():
        is_new = add_gap(database, gap, origin)
        if is_new:
            outbox.enqueue(database, [gap_line(database.cable, gap, origin)])
    if is_new:
        log.warning("a gap of %.3f s: %s", (gap.end_ns - gap.start_ns) / 1e9, gap.reason)
