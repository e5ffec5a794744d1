"""Whatever a user passes, as blocks or as a store."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from streamdas.block import Block, Epoch, spliced
from streamdas.config import Settings
from streamdas.config.file import load_settings
from streamdas.errors import SourceError
from streamdas.events.record import EventRecord
from streamdas.geometry import Placement, place_channels
from streamdas.sources.reading import About, read_blocks
from streamdas.store.database import FILE_NAME
from streamdas.store.reader import Store
from streamdas.times import iso

GivenSettings = Settings | str | PathLike[str] | None
_MOST_EMPTY_SHARE = 0.9


def settings_of(given: GivenSettings) -> Settings:
    if isinstance(given, Settings):
        return given
    if given is None or isinstance(given, str | PathLike):
        return load_settings(None if given is None else Path(given))
    raise TypeError(
        f"settings are a Settings or the path of a TOML file, not {type(given).__name__}"
    )


def is_store(source: Any) -> bool:
    is_path = isinstance(source, str | PathLike)
    return isinstance(source, Store) or (is_path and Path(source, FILE_NAME).exists())


@contextmanager
def opened(source: Any) -> Iterator[Store]:
    if isinstance(source, Store):
        yield source
    else:
        with Store(source) as store:
            yield store


def as_list(source: Any) -> list[Any]:
    return list(source) if isinstance(source, list | tuple | Iterator) else [source]


class Input:
    """A record of one cable, which can be gone through more than once without being held."""

    def __init__(self, source: Any, settings: GivenSettings, about: About) -> None:
        if is_store(source):
            raise TypeError(
                "a store has no continuous record: pass store.record(event_id), or files"
            )
        self.settings, self._about = settings_of(settings), about
        self._parts = [
            one.block if isinstance(one, EventRecord) else one for one in as_list(source)
        ]

    @cached_property
    def epoch(self) -> Epoch:
        for block in self._unmasked():
            return block.epoch
        raise SourceError("there are no samples in it")

    @cached_property
    def placement(self) -> Placement:
        return place_channels(self.settings.cable, self.epoch.layout)

    def blocks(self) -> Iterator[Block]:
        """Without the channels that the settings leave out."""
        left_out = self.placement.left_out
        for block in self._unmasked():
            if block.epoch.epoch_id != self.epoch.epoch_id:
                raise SourceError(
                    f"its layout, rate or scale changes at {iso(block.start_ns)}: pass it in parts"
                )
            if left_out.any():
                data = np.where(left_out, np.float32(np.nan), block.data)
                block = replace(block, data=data, clipped=block.clipped & ~left_out)
            yield block

    def whole(self) -> Block:
        blocks = list(self.blocks())
        rows = max(one.end_index for one in blocks) - min(one.first_index for one in blocks)
        if sum(len(one.data) for one in blocks) < (1 - _MOST_EMPTY_SHARE) * rows:
            raise SourceError(
                "its parts are too far apart in time to be one record: pass each alone"
            )
        return spliced(blocks)

    def _unmasked(self) -> Iterator[Block]:
        if all(isinstance(one, Block) for one in self._parts):
            return iter(sorted(self._parts, key=lambda block: block.start_ns))
        return read_blocks(*self._parts, settings=self.settings.source, **self._about)
