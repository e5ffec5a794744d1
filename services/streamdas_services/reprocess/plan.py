"""Cutting an archive into parts."""

import math
from dataclasses import dataclass
from itertools import pairwise

from streamdas.sources.files.scanning import DataFile
from streamdas.times import to_ns

FOR_EVER_NS = 2**62
_LONGEST_PART_S = 4 * 3600.0  # what a killed worker costs


@dataclass(frozen=True)
class Archive:
    files: list[DataFile]
    """In order of time."""


@dataclass(frozen=True)
class ArchivePart:
    """It owns the earthquakes and sub-stacks that begin in it, and reads beyond both its ends."""

    start_ns: int
    end_ns: int

    def owns(self, time_ns: int) -> bool:
        return self.start_ns <= time_ns < self.end_ns


def cut(
    archive: Archive, substack_s: float, workers: int, done_ns: int | None
) -> list[ArchivePart]:
    """Parts with equal shares of the sub-stacks that hold data, from where the store ends."""
    step_ns, done_ns = to_ns(substack_s), done_ns or 0
    steps = sorted(
        {
            step
            for file in archive.files
            if file.last_ns > done_ns
            for step in range(max(file.start_ns, done_ns) // step_ns, file.last_ns // step_ns + 1)
        }
    )
    rounds = math.ceil(len(steps) * substack_s / _LONGEST_PART_S / workers)
    count = min(rounds * workers, len(steps))
    starts_ns = [steps[round(index * len(steps) / count)] * step_ns for index in range(count)]
    return [ArchivePart(*ends) for ends in pairwise([*starts_ns, FOR_EVER_NS])]
