"""When each row of a file was sampled, by the file's own time stamps."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import MAX_TIME_NS
from streamdas.times import NS_PER_S, duration_ns, exact_rate

UNSTAMPED = np.iinfo(np.int64).min
"""In place of the time of a row that has none."""

_FLOAT64_GRAINS_NS = (256, 2**-22 * 1e9)  # of nanoseconds and of seconds, from 2006 to 2038
_MOST_JITTER_NS = 50e6  # a longer step back is the clock's, not noise in reading it
_MOST_WANDER_NS = 10e6


class RowSpan(NamedTuple):
    """Rows `first:end`, which follow one another without a break."""

    first: int
    end: int
    start_ns: int


@dataclass(frozen=True)
class Clock:
    """One exact rate, and where the rows break off and go on."""

    rate_hz: Fraction
    stretches: tuple[RowSpan, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def regular(cls, start_ns: int, rows: int, step_s: float) -> "Clock":
        """For a file that states only its start and its sample interval."""
        if not rows:
            raise SourceError("it holds no samples")
        return cls(stated_rate(step_s), (RowSpan(0, rows, start_ns),))

    @classmethod
    def stamped(cls, times_ns: NDArray[np.int64], step_s: float | None = None) -> "Clock":
        """For a file with a time for each row. The interval it states holds only if they agree."""
        steps_ns = np.diff(times_ns)
        if not step_s and len(steps_ns) and 0 < steps_ns.min() == steps_ns.max():  # most are
            whole = RowSpan(0, len(times_ns), int(times_ns[0]))
            return cls(_measured_rate(steps_ns[:1], 1), (whole,))
        times_ns = _mended(times_ns)
        rows = np.flatnonzero(times_ns != UNSTAMPED)
        times_ns = times_ns[rows]
        if len(rows) < 2:
            if not (len(rows) and step_s):
                raise SourceError("it has a time for fewer than two samples")
            only = RowSpan(int(rows[0]), int(rows[0]) + 1, int(times_ns[0]))
            return cls(stated_rate(step_s), (only,))
        steps_ns = np.diff(times_ns)
        usual_ns, slack_ns = _usual_step_ns(steps_ns)
        is_break = (np.abs(steps_ns - usual_ns) >= slack_ns) | (np.diff(rows) > 1)
        edges = [0, *(np.flatnonzero(is_break) + 1).tolist(), len(rows)]
        runs = [times_ns[first:end] for first, end in pairwise(edges)]
        if len(runs) > max(4, len(rows) / 10) or any(_bends(run, slack_ns) for run in runs):
            raise SourceError("by its time stamps the sample rate changes within it")
        rate_hz, notes = _measured_rate(steps_ns[~is_break], len(runs)), []
        if step_s:
            stated_hz, longest = stated_rate(step_s), max(runs, key=len)
            drift_ns = duration_ns(len(longest) - 1, stated_hz) - int(longest[-1] - longest[0])
            if abs(drift_ns) < slack_ns:
                rate_hz = stated_hz
            elif abs(rate_hz / stated_hz - 1) > 0.01:
                notes.append("the stated rate disagrees with the time stamps, which are believed")
        stretches = tuple(
            RowSpan(int(rows[first]), int(rows[end - 1]) + 1, int(times_ns[first]))
            for first, end in pairwise(edges)
        )
        return cls(rate_hz, stretches, tuple(notes))

    @property
    def start_ns(self) -> int:
        return min(stretch.start_ns for stretch in self.stretches)

    @property
    def last_ns(self) -> int:
        return max(self.time_ns(stretch, stretch.end - 1) for stretch in self.stretches)

    def time_ns(self, stretch: RowSpan, row: int) -> int:
        return stretch.start_ns + duration_ns(row - stretch.first, self.rate_hz)


@lru_cache(maxsize=16)
def stated_rate(step_s: float) -> Fraction:
    """The exact rate behind the sample interval in a header."""
    if not 1e-9 <= step_s <= 1e9:
        raise SourceError(f"it states an impossible sample interval, {step_s:g} s")
    return exact_rate(step_s)


def seconds_to_ns(seconds: NDArray[Any]) -> NDArray[np.int64]:
    """Without the loss of multiplying seconds since 1970 in floating point."""
    seconds = np.asarray(seconds, np.float64)
    if not (np.abs(seconds) < MAX_TIME_NS / NS_PER_S).all():
        raise SourceError("it has an impossible time")
    whole = np.floor(seconds)
    fraction_ns = np.rint((seconds - whole) * NS_PER_S).astype(np.int64)
    return np.asarray(whole.astype(np.int64) * NS_PER_S + fraction_ns)


def _mended(times_ns: NDArray[np.int64]) -> NDArray[np.int64]:
    """With lone wild stamps replaced, where their neighbours leave exactly their room."""
    if len(times_ns) < 5:
        return times_ns
    steps_ns = np.diff(times_ns).astype(np.float64)
    usual_ns = np.median(steps_ns)
    across_ns = times_ns[2:] - times_ns[:-2]
    fits = (np.abs(across_ns - 2 * usual_ns) < usual_ns / 2) & (times_ns[2:] != UNSTAMPED)
    wild = np.flatnonzero(fits & (np.abs(steps_ns[:-1] - usual_ns) > 1.5 * usual_ns))
    times_ns = times_ns.copy()
    times_ns[wild + 1] = times_ns[wild] + across_ns[wild] // 2
    return times_ns


def _usual_step_ns(steps_ns: NDArray[np.int64]) -> tuple[float, float]:
    """The usual step, and by how much one must differ from it to be a break and not noise."""
    forward_ns = steps_ns[steps_ns > 0]
    if len(forward_ns) == 0 or np.median(steps_ns) < 0:
        raise SourceError("its times do not increase")
    usual_ns = float(np.quantile(forward_ns, 0.5, method="lower"))
    if np.count_nonzero(steps_ns == 0) > max(2, len(steps_ns) / 10):  # stamps coarser than a step
        return usual_ns / 2, usual_ns
    # Lost samples only lengthen steps, so steps that are too short measure the stamps' noise.
    off_ns = steps_ns - usual_ns
    small_ns = off_ns[(np.abs(off_ns) >= usual_ns / 2) & (np.abs(off_ns) < _MOST_JITTER_NS)]
    if len(small_ns) >= 3 and small_ns.min() < 0 < small_ns.max():
        return usual_ns, -2.5 * float(small_ns.min())
    # Whole milliseconds at 800 Hz are 1, 1, 1 and 2 apart.
    is_double = steps_ns == 2 * usual_ns
    if math.log10(usual_ns).is_integer() and is_double.sum() > 10:
        apart = np.diff(np.flatnonzero(is_double))
        if (
            (every := np.median(apart)) < 50
            and np.mean(np.abs(apart - every) <= 2) > 0.9
            and apart.max() > 1
        ):
            return usual_ns, 1.5 * usual_ns
    return usual_ns, usual_ns / 2


def _bends(times_ns: NDArray[np.int64], slack_ns: float) -> bool:
    """Whether no one rate carries the stamps from the first to the last."""
    since_ns = times_ns - times_ns[0]
    off_ns = np.abs(since_ns - np.linspace(0, since_ns[-1], len(since_ns))).max()
    return bool(off_ns > max(4 * slack_ns, _MOST_WANDER_NS))


def _measured_rate(regular_ns: NDArray[np.int64], stretches: int) -> Fraction:
    """From the regular steps alone, so that missing samples do not change it."""
    if len(regular_ns) == 0 or regular_ns.mean() < 1:
        raise SourceError("its times do not increase evenly")
    # Rounded times are off at both ends of each regular stretch.
    error_ns = np.ptp(regular_ns) * stretches / len(regular_ns)
    step_ns = float(regular_ns.mean())
    for digits in (1, 2, 3):  # the roundest rate that the stamps cannot tell from their own
        rate_hz = Fraction(f"{NS_PER_S / step_ns:.{digits}g}")
        if abs(NS_PER_S / rate_hz - step_ns) <= error_ns:
            return rate_hz
    return _before_float64(step_ns) or exact_rate(step_ns / NS_PER_S, float(error_ns) / NS_PER_S)


def _before_float64(step_ns: float) -> Fraction | None:
    """The round rate behind a step that is the difference of two float64 times since 1970.

    DASCore builds a whole axis from one such step: 1,000 Hz comes out as 999,936 ns.
    """
    for grain_ns in _FLOAT64_GRAINS_NS:
        if abs(math.remainder(step_ns, grain_ns)) < 0.6:
            for digits in (2, 3):
                rate_hz = Fraction(f"{NS_PER_S / step_ns:.{digits}g}")
                if abs(NS_PER_S / rate_hz - step_ns) < grain_ns:
                    return rate_hz
    return None
