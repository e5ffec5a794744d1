"""A live source's last raw samples, kept until their block is published.

An interrogator never sends them again, so without this a killed adapter would lose up to a second
that it had already received. The files are so short-lived that they seldom reach the disk.
"""

import json
import logging
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from streamdas.cable import Layout
from streamdas.errors import DamageError
from streamdas.sources.assembly.piece import Acquisition, Piece
from streamdas.store.array_files import pack, unpack
from streamdas.store.runtime.room import is_for_lack_of_room
from streamdas.times import NS_PER_S

log = logging.getLogger(__name__)

_KEPT_NS = 2 * NS_PER_S  # a block, and the filter on either side of it


class RawBackup:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._held: deque[tuple[Path, int]] = deque()
        self._number = 0

    def recover(self) -> Iterator[Piece]:
        """What the adapter before us left, in order. Call it first."""
        for path in sorted(self._folder.glob("*.npz")):
            self._number = int(path.stem) + 1
            try:
                piece = _read(path)
            except (DamageError, ValueError):
                log.warning("the last samples before the restart were only partly written")
                path.unlink()
            else:
                self._held.append((path, piece.end_ns))
                yield piece

    def add(self, piece: Piece) -> None:
        if self._held and piece.end_ns <= self._held[-1][1]:  # a repeat adds nothing
            return
        about = piece.acquisition
        text = json.dumps(
            [
                piece.start_ns,
                str(about.rate_hz),
                about.layout.gauge_length_m,
                about.quantity,
                about.scale,
            ]
        )
        arrays = {
            "data": piece.data,
            "distances_m": about.layout.distances_m,
            "about": np.array(text),
        }
        path, self._number = self._folder / f"{self._number:016d}.npz", self._number + 1
        try:
            path.write_bytes(pack(arrays))
        except OSError as error:
            path.unlink(missing_ok=True)
            if is_for_lack_of_room(error, self._folder):  # only a kill would now lose the piece
                return
            raise
        self._held.append((path, piece.end_ns))
        while self._held and self._held[0][1] < piece.start_ns - _KEPT_NS:
            self._held.popleft()[0].unlink()

    def clear(self) -> None:
        while self._held:
            self._held.popleft()[0].unlink()


def _read(path: Path) -> Piece:
    arrays = unpack(path.read_bytes())
    start_ns, rate, gauge_length_m, quantity, scale = json.loads(str(arrays["about"]))
    layout = Layout(arrays["distances_m"], gauge_length_m)
    return Piece(arrays["data"], start_ns, Acquisition(layout, Fraction(rate), quantity, scale))
