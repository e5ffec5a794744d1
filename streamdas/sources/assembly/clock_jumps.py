"""Whether to believe a source whose clock has jumped.

There are two witnesses: the time that has passed since the last data, and this machine's clock.
Neither is required to agree with a stream that merely goes on, as a recording may be played back.
"""

from dataclasses import dataclass

from streamdas.times import to_ns

STEP_NS = to_ns(60)
"""Up to this, a step is a gap or a repeat, and no jump."""
AGREES_NS = to_ns(600)
"""Clocks this close agree."""
PROOF_NS = to_ns(600)
"""A jumped clock that runs on for this long is believed, unless we know better."""
_FAR_NS = to_ns(86_400)
_SILENCE_NS = to_ns(5)  # less is the usual wait between messages


def is_future(time_ns: int, now_ns: int) -> bool:
    return time_ns > now_ns + AGREES_NS


def leaps_into_future(start_ns: int, due_ns: int, now_ns: int, silent_ns: int) -> bool:
    """Whether it is ahead both of the time that has passed and of this machine's clock."""
    was_ahead_ns = max(due_ns + silent_ns - now_ns, 0)
    return is_future(start_ns - was_ahead_ns, now_ns)


@dataclass
class ClockCorrection:
    """Dates a live stream by counting its samples, for as long as its own clock cannot be right.

    >>> clock, second = ClockCorrection(), 10**9
    >>> now = 1_800_000_000 * second
    >>> clock.date(now + 1024 * 604_800 * second, now, now, silent_ns=0) - now
    0
    >>> clock.date(now + second, now + second, now + second, silent_ns=0) - now, clock.offset_ns
    (1000000000, 0)
    """

    offset_ns: int = 0
    """What is added to the source's stamps; 0 while they are believed."""
    since_ns: int = 0

    def date(self, stamp_ns: int, due_ns: int | None, now_ns: int, silent_ns: int) -> int:
        """The time of samples that were due at `due_ns`, and came after a silence."""
        if due_ns is None or _is_credible(stamp_ns, due_ns, now_ns, silent_ns):
            self.offset_ns = 0
        elif not self.offset_ns:
            self.since_ns = due_ns + silent_ns * (silent_ns > _SILENCE_NS)
            self.offset_ns = self.since_ns - stamp_ns
        elif not _is_credible(stamp_ns + self.offset_ns, due_ns, now_ns, silent_ns):
            self.offset_ns = due_ns - stamp_ns  # it has jumped again
        elif (
            due_ns - self.since_ns > PROOF_NS
            and not is_future(stamp_ns, now_ns)
            and abs(due_ns - now_ns) > AGREES_NS  # or it has left a right time, as GPS can
        ):
            self.offset_ns = 0
        return stamp_ns + self.offset_ns


def _is_credible(stamp_ns: int, due_ns: int, now_ns: int, silent_ns: int) -> bool:
    step_ns = stamp_ns - due_ns
    if -STEP_NS <= step_ns <= silent_ns + STEP_NS or abs(stamp_ns - now_ns) <= AGREES_NS:
        return True
    if leaps_into_future(stamp_ns, due_ns, now_ns, silent_ns):
        return False
    if step_ns < 0 and abs(due_ns - now_ns) <= AGREES_NS:  # it has left a right time
        return False
    return -_FAR_NS < step_ns < silent_ns + _FAR_NS
