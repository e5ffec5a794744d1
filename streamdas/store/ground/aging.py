"""Which time old data is aged against. One wrong time stamp must not make everything old."""

from collections.abc import Iterable


def believed_ns(newest_first_ns: Iterable[int], leap_ns: int, proof_ns: int) -> int:
    """The newest time, unless it has leapt ahead and has not yet gone on for `proof_ns`.

    Then it is the last time before the leap.

    >>> believed_ns([1001, 1000, 12, 11, 10], leap_ns=100, proof_ns=5)
    12
    >>> believed_ns([1005, 1000, 12, 11, 10], leap_ns=100, proof_ns=5)
    1005
    """
    times_ns = iter(newest_first_ns)
    newest_ns = later_ns = next(times_ns)
    for time_ns in times_ns:
        if newest_ns - later_ns >= proof_ns:
            break
        if later_ns - time_ns > leap_ns:
            return time_ns
        later_ns = time_ns
    return newest_ns
