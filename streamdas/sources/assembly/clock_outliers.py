"""Single messages whose time is far off, in a stream whose clock is otherwise right."""

import logging
from dataclasses import replace

from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece
from streamdas.times import NS_PER_S, duration_ns, iso

log = logging.getLogger(__name__)

_JUMP_NS = 60 * NS_PER_S


class StrayTimes:
    """Holds back a piece that jumps in time until the next shows whether the clock did."""

    def __init__(self, due_ns: int | None) -> None:
        self._due_ns = due_ns
        self._held: Piece | None = None

    def check(self, piece: Piece) -> list[Piece | SourceError]:
        """What can be passed on now."""
        items: list[Piece | SourceError] = []
        if self._held is not None and self._due_ns is not None:
            if abs(piece.start_ns - self._due_ns) < abs(piece.start_ns - self._held.end_ns):
                items, self._held = [_mended(self._held, self._due_ns, piece)], None
                self._due_ns = piece.start_ns
            else:
                items = self.release()
        if self._due_ns is not None and abs(piece.start_ns - self._due_ns) > _JUMP_NS:
            self._held = piece
            return items
        self._due_ns = piece.end_ns
        return [*items, piece]

    def release(self) -> list[Piece | SourceError]:
        """Believe the piece that is held, if any."""
        held, self._held = self._held, None
        if held is None:
            return []
        self._due_ns = held.end_ns
        return [held]


def _mended(stray: Piece, due_ns: int, following: Piece) -> Piece | SourceError:
    """The stray piece at the right time, if it exactly fills the hole between its neighbours."""
    mended = replace(stray, start_ns=due_ns)
    what = f"one message was dated {iso(stray.start_ns)} in a stream at {iso(due_ns)}"
    if abs(mended.end_ns - following.start_ns) >= duration_ns(1, stray.acquisition.rate_hz) / 2:
        return SourceError(f"{what}, and was dropped")
    log.warning("%s: it was put where it fits", what)
    return mended
