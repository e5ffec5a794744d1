"""The time that an export or a report is of."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.errors import ConfigError
from streamdas.times import NS_PER_S, iso


@dataclass(frozen=True)
class TimeRange:
    """From `since_ns` on, and before `until_ns`."""

    since_ns: int | None = None
    until_ns: int | None = None

    def __post_init__(self) -> None:
        if self.since_ns is not None and not self.holds(self.since_ns):
            raise ConfigError("--since must be before --until")

    @property
    def is_all(self) -> bool:
        return self.since_ns is None and self.until_ns is None

    @property
    def ends_ns(self) -> tuple[int, int]:
        since_ns, until_ns = self.since_ns, self.until_ns
        return -(2**62) if since_ns is None else since_ns, 2**62 if until_ns is None else until_ns

    @property
    def text(self) -> str:
        since = "the start" if self.since_ns is None else iso(self.since_ns)
        return f"{since} to {'now' if self.until_ns is None else iso(self.until_ns)}"

    def holds(self, time_ns: int) -> bool:
        """To the microsecond, as tables print it, so that a printed time finds its own row."""
        since, until, time = ((one + 500) // 1000 for one in (*self.ends_ns, time_ns))
        return since <= time < until

    def part_of(self, block: Block) -> Block:
        first, end = (-((block.start_ns - ns) * block.rate_hz // NS_PER_S) for ns in self.ends_ns)
        if max(first, 0) >= min(end, len(block.data)):
            raise ConfigError(f"the record has no sample from {self.text}")
        return block.cut(block.first_index + first, block.first_index + end)

    def rows(self, starts: NDArray[Any], ends: NDArray[Any] | None = None) -> NDArray[np.bool_]:
        """Of a table's columns of ISO times: those in it, or with `ends` those that overlap it."""
        since, until = map(iso, self.ends_ns)
        first = starts.astype(str)
        return np.asarray(
            (first < until) & (first >= since if ends is None else ends.astype(str) > since)
        )
