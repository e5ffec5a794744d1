"""Placing a source's pieces in time: what continues, what repeats, and what is missing."""

import logging
import math
import time
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace

from streamdas.block import Block, Gap
from streamdas.config import SourceSettings
from streamdas.sources.assembly.blanks import stretches
from streamdas.sources.assembly.conversion import Conversion
from streamdas.sources.assembly.piece import Acquisition, Piece
from streamdas.sources.assembly.repeats import MEMORY_NS, RecentSamples
from streamdas.sources.assembly.run import Run
from streamdas.times import NS_PER_S, duration_ns, iso, rates_near

log = logging.getLogger(__name__)

# Rates measured from a file's stamps differ by less than this; no choice of rate does.
_SAME_RATE = 2e-4
# A piece that follows the one before within this many samples has lost none.
_CONTINUES = 0.9
_CLOCK_SET_NS = 946_684_800 * NS_PER_S  # 2000: clocks with no lock count from 1970 or 1980
_WARN_EVERY_S = 60.0
_BLANK = "the source held only zeros or NaN"


@dataclass(frozen=True)
class Position:
    """Where the published stream ends: all that a restart needs in order to continue it."""

    epoch_id: str
    end_ns: int


class Timeline:
    """Turns pieces into blocks and gaps, the same however the pieces were cut.

    Jitter under half a sample is ignored, and samples whose time has passed are dropped. A gap
    comes just before the block that ends it, and starts where the block before it ended. Only
    the gap for data that a clock stepping back has cost lies over times that have other data.
    """

    def __init__(self, settings: SourceSettings, resume: Position | None = None) -> None:
        self._settings = settings
        self._position = resume
        self._run: Run | None = None
        self._conversion: Conversion | None = None
        self._last_adopted: tuple[Acquisition, Conversion] | None = None
        self._stamped_end_ns: int | None = None
        self._cause: str | None = None
        self._open_gap: str | None = None
        self._warned_s: dict[str, float] = {}
        self._recent = RecentSamples()
        self.dropped_s = 0.0
        """How much data came for times that had passed."""

    @property
    def end_ns(self) -> int | None:
        """When the next sample is due."""
        return max((part.end_ns for part in (self._position, self._run) if part), default=None)

    @property
    def remembers_from_ns(self) -> int | None:
        """From then on it can tell a repeat from other data with the same time."""
        return None if self._recent.is_empty else (self.end_ns or 0) - MEMORY_NS

    def blame(self, cause: str) -> None:
        """Name the reason for a gap, should one come before the next data."""
        self._cause = self._cause or cause

    def push(self, piece: Piece) -> Iterator[Block | Gap]:
        conversion = self._adopt(piece.acquisition)
        if piece.gap_reason:
            self.blame(piece.gap_reason)
        for first, end, blank in stretches(piece.data):
            part = piece.rows(first, end)
            if not blank:
                yield from self._place(conversion, part)
            elif self._stamped_end_ns is None or part.end_ns > self._stamped_end_ns:
                self.blame(_BLANK)
                self._warn(f"{_BLANK} from %s on", iso(part.start_ns))

    def finish(self) -> Iterator[Block | Gap]:
        """Give out the samples still under the filter. Data that follows on is still no gap."""
        if self._run is not None:
            yield from self._announced(self._run, self._run.flush())

    def restart(self) -> Iterator[Block | Gap]:
        """Forget the time, so that data from a clock that stepped back is taken."""
        yield from self.finish()
        self._position = self._run = self._stamped_end_ns = self._cause = self._open_gap = None
        self._recent = RecentSamples()

    def _adopt(self, acquisition: Acquisition) -> Conversion:
        if self._last_adopted is None or self._last_adopted[0] != acquisition:
            self._last_adopted = acquisition, self._nearest_conversion(acquisition)
        return self._last_adopted[1]

    def _nearest_conversion(self, acquisition: Acquisition) -> Conversion:
        """The conversion of the epoch that is under way, if the rate differs by next to nothing."""
        own, current = Conversion(acquisition, self._settings), self._conversion
        if current is not None:
            rate_hz = current.acquisition.rate_hz
            is_near = abs(rate_hz / acquisition.rate_hz - 1) <= _SAME_RATE
            if is_near and own.epoch_at(rate_hz).epoch_id == current.epoch.epoch_id:
                return current
        known = [conversion.epoch.epoch_id for conversion in (own, current) if conversion]
        if self._position is not None and self._position.epoch_id not in known:
            # After a restart only the epoch's id is left of the rate that it began with.
            for rate_hz in rates_near(acquisition.rate_hz, _SAME_RATE):
                if own.epoch_at(rate_hz).epoch_id == self._position.epoch_id:
                    return Conversion(replace(acquisition, rate_hz=rate_hz), self._settings)
        return own

    def _place(self, conversion: Conversion, piece: Piece) -> Iterator[Block | Gap]:
        run, rate_hz, rows = self._run, piece.acquisition.rate_hz, len(piece.data)
        step = self._samples_after(self._stamped_end_ns, piece)
        continues = step < _CONTINUES  # then one sample of lateness is only the clock's drift
        if run is None or run.conversion is not conversion:
            if round(step) <= -rows:
                return self._drop(piece, rows)
            if round(step) < 0:
                self._drop(piece, -round(step))
                piece = piece.rows(-round(step), rows)
            run = yield from self._begin(conversion, piece, run is None or not continues)
        elif run.lateness(piece.start_ns + conversion.shift_ns) > (1 if continues else 0):
            run = yield from self._begin(conversion, piece, after_gap=True)
        raw = run.fit(piece.data, piece.start_ns + conversion.shift_ns, rate_hz)
        if step <= -_CONTINUES and len(raw) < len(piece.data):
            self._drop(piece, dropped := len(piece.data) - len(raw))
            self._recent.drop(piece.rows(0, dropped))
        self._stamped_end_ns = max(piece.end_ns, self._stamped_end_ns or piece.end_ns)
        if len(raw):
            self._cause = None
            yield from self._recent.take(
                piece.rows(max(len(piece.data) - len(raw), 0), len(piece.data))
            )
            yield from self._announced(run, run.extend(raw, piece.clipped))
        return None

    @staticmethod
    def _samples_after(time_ns: int | None, piece: Piece) -> float:
        """How long after a time a piece starts. With no time it is on time."""
        if time_ns is None:
            return 0.0
        return (piece.start_ns - time_ns) * float(piece.acquisition.rate_hz) / NS_PER_S

    def _begin(
        self, conversion: Conversion, piece: Piece, after_gap: bool
    ) -> Generator[Block | Gap, None, Run]:
        yield from self.finish()
        position, start_ns = self._position, piece.start_ns + conversion.shift_ns
        anchor_ns = start_ns
        if position is not None:
            same_epoch = position.epoch_id == conversion.epoch.epoch_id
            if start_ns - position.end_ns < duration_ns(1, 2 * piece.acquisition.rate_hz):
                # What was published before is read again, to fill the filter as it was.
                anchor_ns = position.end_ns if same_epoch else start_ns
            elif after_gap:
                usual = "no data came" if same_epoch else "the interrogator's settings changed"
                self._open_gap = self._open_gap or self._cause or usual
        if self._run is None and start_ns < _CLOCK_SET_NS:
            log.warning("the data is dated %s: its clock is not set", iso(piece.start_ns))
        self._conversion = conversion
        self._run = Run(conversion, start_ns, anchor_ns, position.end_ns if position else None)
        return self._run

    def _announced(self, run: Run, blocks: Iterable[Block]) -> Iterator[Block | Gap]:
        for block in blocks:
            if self._open_gap and self._position:
                reason, self._open_gap = self._open_gap, None
                yield Gap(start_ns=self._position.end_ns, end_ns=run.start_ns, reason=reason)
            self._position = Position(run.conversion.epoch.epoch_id, block.end_ns)
            yield block

    def _drop(self, piece: Piece, rows: int) -> None:
        self.dropped_s += float(rows / piece.acquisition.rate_hz)
        self._warn(
            "dropped data from %s on, as the stream is at %s: it is a repeat, it came late, "
            "or the clock stepped back (%.3f s dropped so far)",
            iso(piece.start_ns),
            iso(self.end_ns or 0),
            self.dropped_s,
        )

    def _warn(self, message: str, *values: object) -> None:
        if time.monotonic() - self._warned_s.get(message, -math.inf) >= _WARN_EVERY_S:
            self._warned_s[message] = time.monotonic()
            log.warning(message, *values)
