"""One unbroken run of raw samples, cut into blocks on the grid of time."""

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.sources.assembly.conversion import Conversion
from streamdas.times import NS_PER_S, duration_ns, sample_index

_HALF = Fraction(1, 2)


class Run:
    """Gives blocks of one second. Times here are those of the strain rate, not the raw stamps.

    Samples sit on a grid through `anchor_ns`. The end of any block, as an anchor, gives the same
    grid again, which is what lets a restart continue exactly.
    """

    def __init__(
        self, conversion: Conversion, start_ns: int, anchor_ns: int, skip_until_ns: int | None
    ) -> None:
        self.conversion = conversion
        self.start_ns = start_ns
        self._rate_hz = conversion.acquisition.rate_hz
        anchor = sample_index(anchor_ns, self._rate_hz)
        self._phase_ns = anchor_ns - duration_ns(anchor, self._rate_hz)
        if (NS_PER_S / conversion.epoch.rate_hz).denominator > 1:
            self._phase_ns = round(self._phase_ns, -1)  # a block's end is then rounded
        self._buffer: deque[tuple[NDArray[Any], NDArray[np.bool_] | None]] = deque()
        self._first = self._buffer_first = self._end = self._nearest(start_ns)
        begin = self._first if skip_until_ns is None else self._nearest(skip_until_ns)
        self._next_output = -(-max(begin, self._first) // conversion.factor)
        self._block_samples = conversion.epoch.samples(1.0)

    @property
    def end_ns(self) -> int:
        """When the next raw sample is due."""
        return duration_ns(self._end, self._rate_hz) + self._phase_ns

    def lateness(self, time_ns: int) -> int:
        """By how many samples a time is after the one that is due."""
        return self._nearest(time_ns) - self._end

    def fit(self, raw: NDArray[Any], start_ns: int, rate_hz: Fraction) -> NDArray[Any]:
        """The rows for the grid from the run's end on, each the nearest by the source's clock.

        Where that clock drifts through half a sample, one row is left out or taken twice.
        """
        late = self.lateness(start_ns)
        if rate_hz == self._rate_hz and late <= 0:
            return raw[-late:]
        fraction = float((self._place(start_ns) + _HALF) % 1)
        steps = np.arange(len(raw)) * float(self._rate_hz / rate_hz)
        places = late + np.floor(fraction + steps)
        return raw[np.searchsorted(places, np.arange(places[-1] + 1))]

    def extend(self, raw: NDArray[Any], clipped: NDArray[np.bool_] | None) -> Iterator[Block]:
        self._buffer.append((raw, clipped))
        self._end += len(raw)
        factor, margin = self.conversion.factor, self.conversion.margin
        while (self._block_end() - 1) * factor + margin < self._end:
            yield self._emit(self._block_end())
        self._forget()

    def flush(self) -> Iterator[Block]:
        """The rest, with the run's end mirrored under the filter. The run can go on after it.

        A last sample whose interval is not wholly covered waits, so no block reaches into a gap.
        """
        last = self._end // self.conversion.factor
        while self._next_output < last:
            yield self._emit(min(self._block_end(), last))

    def _place(self, time_ns: int) -> Fraction:
        return (time_ns - self._phase_ns) * self._rate_hz / NS_PER_S

    def _nearest(self, time_ns: int) -> int:
        return math.floor(self._place(time_ns) + _HALF)

    def _block_end(self) -> int:
        return (self._next_output // self._block_samples + 1) * self._block_samples

    def _emit(self, end_output: int) -> Block:
        conversion, epoch = self.conversion, self.conversion.epoch
        centre = self._next_output * conversion.factor
        low = centre - conversion.lead
        high = (end_output - 1) * conversion.factor + conversion.margin + 1
        parts = [rows for rows, _ in self._between(low, high)]
        raw = parts[0] if len(parts) == 1 else np.concatenate(parts)
        before = max(self._first - low, 0)
        if len(raw) == 1:  # a lone sample of strain has no difference, and stays one row
            before -= conversion.lead - conversion.margin
        data, clipped = conversion.apply(raw, (before, max(high - self._end, 0)))
        for _, flags in self._between(centre, end_output * conversion.factor):
            if flags is not None:
                clipped |= conversion.spread(flags)
        self._next_output = end_output
        return Block(
            data=data,
            start_ns=duration_ns(centre, self._rate_hz) + self._phase_ns,
            rate_hz=epoch.rate_hz,
            layout=epoch.layout,
            calibrated=epoch.calibrated,
            clipped=clipped,
            acquisition=epoch.acquisition,
        )

    def _between(
        self, low: int, high: int
    ) -> Iterator[tuple[NDArray[Any], NDArray[np.bool_] | None]]:
        """Each piece's rows between two sample numbers, and its clip flags."""
        first = self._buffer_first
        for raw, clipped in self._buffer:
            if low - len(raw) < first < high:
                yield raw[max(low - first, 0) : high - first], clipped
            first += len(raw)

    def _forget(self) -> None:
        needed = self._next_output * self.conversion.factor - self.conversion.lead
        while self._buffer and self._buffer_first + len(self._buffer[0][0]) <= needed:
            self._buffer_first += len(self._buffer.popleft()[0])
