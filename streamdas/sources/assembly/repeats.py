"""Telling data that came twice from data that a clock has dated back onto other data."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Gap
from streamdas.sources.assembly.piece import Piece
from streamdas.times import duration_ns, to_ns

MEMORY_NS = to_ns(60)
_CHANNELS = 8
_REASON = "the clock stepped back: other data came for these times, and was dropped"


class RecentSamples:
    """A few channels of the last minute that was taken."""

    def __init__(self) -> None:
        self._taken: deque[tuple[int, int, NDArray[np.float64]]] = deque()
        self._dropped_ns: tuple[int, int] | None = None
        self._differs = False

    @property
    def is_empty(self) -> bool:
        return not self._taken

    def take(self, piece: Piece) -> list[Gap]:
        """Gives what was lost just before it, if that was no repeat."""
        self._taken.append((piece.start_ns, piece.end_ns, _marks(piece)))
        while self._taken[0][1] < piece.start_ns - MEMORY_NS:
            self._taken.popleft()
        span_ns, differs = self._dropped_ns, self._differs
        self._dropped_ns, self._differs = None, False
        if span_ns is None or not differs:
            return []
        return [Gap(start_ns=span_ns[0], end_ns=span_ns[1], reason=_REASON)]

    def drop(self, piece: Piece) -> None:
        start_ns, end_ns = self._dropped_ns or (piece.start_ns, piece.end_ns)
        is_next = abs(piece.start_ns - end_ns) < to_ns(1)
        if not (is_next or self._differs):  # what came before it was a repeat, and is done with
            start_ns, end_ns = piece.start_ns, piece.end_ns
        self._dropped_ns = min(start_ns, piece.start_ns), max(end_ns, piece.end_ns)
        sample_ns = duration_ns(1, piece.acquisition.rate_hz)
        known = [
            marks
            for first_ns, last_ns, marks in self._taken
            if min(last_ns, piece.end_ns) - max(first_ns, piece.start_ns) > sample_ns
        ]
        if known and not np.isin(_marks(piece), np.concatenate(known)).any():
            self._differs = True


def _marks(piece: Piece) -> NDArray[np.float64]:
    """A number for each row, which another row is unlikely to share."""
    with np.errstate(invalid="ignore"):  # a signalling NaN, which damaged bytes can hold
        some = piece.data[:, :: -(-piece.data.shape[1] // _CHANNELS)].astype(np.float64)
    marks = np.zeros(len(some))
    for number, column in enumerate(np.nan_to_num(some, posinf=0, neginf=0).T):
        marks += column * np.sqrt(2 + number)
    return marks
