"""What a client asks for: stations, selectors, and from when."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from streamdas.observatory.miniseed import Codes
from streamdas.times import NS_PER_S

SEQUENCES = 2**24
NEVER_NS = 2**63 - 1
_MOST_SELECTORS = 32
_SELECTOR = re.compile(r"(!?)(?:([\w?-]{2})?([\w?]{3})(?:\.([DECOTL?]))?|([DECOTL]))", re.ASCII)
_PATTERN = re.compile(r"[\w?*]{1,10}", re.ASCII)


class CommandError(Exception):
    """The answer is ERROR."""


@dataclass
class StationRequest:
    station: str = "*"
    network: str = "*"
    selectors: list[tuple[bool, str]] = field(default_factory=list)
    """Whether each excludes, and its pattern for location, channel and type."""
    sequence: int | None = None
    start_ns: int | None = None
    end_ns: int = NEVER_NS
    is_dialup: bool = False

    def __post_init__(self) -> None:
        if not (_PATTERN.fullmatch(self.station) and _PATTERN.fullmatch(self.network)):
            raise CommandError

    def names(self, codes: Codes) -> bool:
        return fnmatchcase(codes[1], self.station) and fnmatchcase(codes[0], self.network)

    def wants(self, codes: Codes) -> bool:
        stream = f"{codes[2]:-<2}{codes[3]}D"
        hits = [excludes for excludes, pattern in self.selectors if fnmatchcase(stream, pattern)]
        takes_all = all(excludes for excludes, _ in self.selectors)
        return self.names(codes) and not any(hits) and (takes_all or bool(hits))

    def select(self, words: list[str]) -> None:
        """SELECT [LL]CCC[.T], or alone to clear."""
        if not words:
            self.selectors.clear()
        for word in words:
            if not (found := _SELECTOR.fullmatch(word)) or len(self.selectors) >= _MOST_SELECTORS:
                raise CommandError
            pattern = (found[2] or "??") + (found[3] or "???") + (found[4] or found[5] or "?")
            self.selectors.append((bool(found[1]), pattern))

    def act(self, verb: str, words: list[str]) -> None:
        """DATA or FETCH [sequence [time]], or TIME start [end]."""
        if len(words) > 2 or (verb == "TIME" and not words):
            raise CommandError
        try:
            sequence = int(words[0], 16) % SEQUENCES if words and verb != "TIME" else None
            times_ns = [_time_ns(word) for word in words[verb != "TIME" :]]
        except (ValueError, OverflowError) as error:
            raise CommandError from error
        if times_ns != sorted(times_ns):
            raise CommandError
        self.sequence, self.is_dialup = sequence, verb == "FETCH"
        self.start_ns = times_ns[0] if times_ns else None
        self.end_ns = times_ns[1] if len(times_ns) > 1 else NEVER_NS


def _time_ns(word: str) -> int:
    """From year,month,day,hour,minute,second."""
    *whole, second = word.split(",")
    year, month, day, hour, minute = map(int, whole)
    seconds = int(datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp())
    return min(max(seconds * NS_PER_S + round(float(second) * NS_PER_S), -(2**62)), 2**62)
