"""Exact time: integer UTC nanoseconds, rational rates, and samples numbered since 1970.

Every stage places its windows by sample number, so none depends on where a stream began or how
it was cut into blocks.
"""

import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import lru_cache

NS_PER_S = 1_000_000_000
STALLED_S = 30.0
"""The default of `watch.stalled_s`: here, so that `status` need not load the settings."""

# Just off one half: streams do sit exactly half a sample off the grid, and there rounding a
# start time to nanoseconds would flip the sample number from block to block.
_ROUNDING = Fraction(4_987_654, 10_000_000)
# Wider than a logged rate's rounding (40.000016 Hz), narrower than any real choice of rate.
_RATE_TOLERANCE = 1e-6


def sample_index(time_ns: int, rate_hz: Fraction) -> int:
    """The number of the sample nearest to a time."""
    return math.floor(time_ns * rate_hz / NS_PER_S + _ROUNDING)


def duration_ns(samples: int, rate_hz: Fraction) -> int:
    """How long so many samples last."""
    return round(samples * NS_PER_S / rate_hz)


def to_ns(seconds: float) -> int:
    return round(seconds * NS_PER_S)


def exact_rate(step_s: float, error_s: float = 0.0) -> Fraction:
    """The rate that a rounded sample interval stands for: 333,333 ns is 3,000 Hz exactly.

    `error_s` is how far off the interval may be, if by more than its rounding. An interval near
    no simple rate is kept to seven digits, in whole nanoseconds.
    """
    if not 1e-9 <= step_s <= 1e9:
        raise ValueError(f"the sample interval must be positive and real, not {step_s} s")
    step_ns = step_s * NS_PER_S
    tolerance_ns = max(1.0, _RATE_TOLERANCE * step_ns, error_s * NS_PER_S)
    resolution_ns = _resolution_ns(step_ns)
    rounded_ns = resolution_ns * round(step_ns / resolution_ns)
    for denominator in range(1, 5):
        rate_hz = Fraction(round(denominator / step_s), denominator)
        simple_ns = NS_PER_S / float(rate_hz) if rate_hz else math.inf
        if min(abs(simple_ns - step_ns), abs(simple_ns - rounded_ns)) <= tolerance_ns:
            return rate_hz
    return Fraction(NS_PER_S, rounded_ns)


@lru_cache(maxsize=8)
def rates_near(rate_hz: Fraction, tolerance: float) -> tuple[Fraction, ...]:
    """All that `exact_rate` can give within a relative tolerance of a rate."""
    shortest_ns, longest_ns = (NS_PER_S / rate_hz * (1 + sign * tolerance) for sign in (-1, 1))
    resolution_ns = _resolution_ns(shortest_ns)
    counts = range(int(shortest_ns // resolution_ns), int(longest_ns // resolution_ns) + 2)
    return tuple({exact_rate(count * resolution_ns / NS_PER_S) for count in counts})


def _resolution_ns(step_ns: float) -> int:
    return int(10 ** max(0, math.floor(math.log10(step_ns)) - 6))


def iso(time_ns: int) -> str:
    """ISO 8601 UTC, to the microsecond."""
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=(time_ns + 500) // 1000)
    return moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
