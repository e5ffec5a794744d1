"""Placing a source's pieces in time: what continues, what repeats, and what is missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Gap
from streamdas.config import SourceSettings
from streamdas.sources.converter import Conversion, Run
from streamdas.sources.piece import Piece
from streamdas.times import NS_PER_S, duration_ns

_MIN_CHANNELS_FOR_BLANK = 8  # on fewer, a row of zeros can be real


@dataclass(frozen=True)
class Position:
    """Where the published stream ends: all that a restart needs in order to continue it."""

    epoch_id: str
    end_ns: int


class Timeline:
    """Turns pieces into blocks and gaps, the same however the pieces were cut.

    Jitter under half a sample is ignored, and samples that came before are dropped.
    """

    def __init__(self, settings: SourceSettings, resume: Position | None = None) -> None:
        self._settings = settings
        self._conversion: Conversion | None = None
        self._run: Run | None = None
        self._resume = resume
        self._end_ns = resume.end_ns if resume else None
        self._cause: str | None = None

    @property
    def end_ns(self) -> int | None:
        """When the next sample is due."""
        ends_ns = (self._end_ns, self._run.end_ns if self._run else None)
        return max((end_ns for end_ns in ends_ns if end_ns is not None), default=None)

    def blame(self, cause: str) -> None:
        """Name the reason for a gap, should one come before the next data."""
        self._cause = self._cause or cause

    def push(self, piece: Piece) -> Iterator[Block | Gap]:
        if self._conversion is None or self._conversion.acquisition != piece.acquisition:
            conversion = Conversion(piece.acquisition, self._settings)
            if self._conversion is None or (
                conversion.epoch.epoch_id != self._conversion.epoch.epoch_id
            ):
                yield from self.finish()
                if self._conversion is not None:
                    self.blame("the interrogator's settings changed")
                self._conversion = conversion
        for first, end, blank in _stretches(piece.data):
            if blank:
                self.blame("the source held only zeros or NaN")
            else:
                start_ns = piece.start_ns + duration_ns(first, piece.acquisition.rate_hz)
                yield from self._place(self._conversion, piece.data[first:end], start_ns)

    def finish(self) -> Iterator[Block]:
        """Give out the samples still under the filter."""
        if self._run is not None:
            yield from self._run.finish()
            self._end_ns, self._run = self.end_ns, None

    def restart(self) -> Iterator[Block]:
        """Forget the time, so that data from a clock that stepped back is taken."""
        yield from self.finish()
        self._end_ns = self._resume = self._cause = None

    def _place(
        self, conversion: Conversion, raw: NDArray[Any], start_ns: int
    ) -> Iterator[Block | Gap]:
        rate_hz = conversion.acquisition.rate_hz

        def samples_after(time_ns: int | None) -> int:
            return 0 if time_ns is None else round((start_ns - time_ns) * rate_hz / NS_PER_S)

        resume, due_ns = self._resume, self.end_ns
        if resume is not None and resume.epoch_id == conversion.epoch.epoch_id:
            resume_ns = resume.end_ns - conversion.shift_ns
            early = -samples_after(resume_ns)
            if early >= 0 and (self._run is None or samples_after(self._run.end_ns) > 0):
                # What was published before is read again, to fill the filter as it was.
                self._run = Run(conversion, resume_ns - duration_ns(early, rate_hz), resume.end_ns)
            if early >= 0 and self._run is not None:
                due_ns = self._run.end_ns
        late = samples_after(due_ns)
        if due_ns is not None and late > 0:
            yield from self.finish()
            yield Gap(start_ns=due_ns, end_ns=start_ns, reason=self._cause or "no data came")
            self._run = Run(conversion, start_ns, None)
        else:
            raw = raw[-late:]
            if len(raw) == 0:
                return
            self._run = self._run or Run(conversion, start_ns - duration_ns(late, rate_hz), None)
        self._cause = None
        yield from self._run.extend(raw)


def _stretches(data: NDArray[Any]) -> Iterator[tuple[int, int, bool]]:
    """Row ranges, and whether each is blank: unwritten zeros and NaN must not pass for data."""
    channels = data.shape[1]
    sample = data[:, :: max(1, channels // 16)]
    if channels >= _MIN_CHANNELS_FOR_BLANK:
        blank = ~(np.abs(sample) > 0).any(axis=1)
        blank[blank] = ~(np.abs(data[blank]) > 0).any(axis=1)
    else:
        blank = np.isnan(sample).all(axis=1)
    edges = [0, *(np.flatnonzero(np.diff(blank)) + 1).tolist(), len(data)]
    for first, end in zip(edges[:-1], edges[1:], strict=True):
        if first < end:
            yield first, end, bool(blank[first])
