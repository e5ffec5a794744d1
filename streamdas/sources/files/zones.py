"""Several arrays in one file: parts of one cable side by side, or one after another in time."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files.record import Record


def arranged(records: list[Record], settings: SourceSettings) -> list[Record]:
    """In order of time, with those of the same times joined along the cable."""
    if not records:
        raise SourceError("it holds no samples")
    if settings.dataset and len(records) > 1 and records[0].name:
        wanted, names = f"/{settings.dataset.strip('/')}/", _names(records)
        records = [record for record in records if wanted in f"/{record.name}/"]
        if not records:
            raise SourceError(f"source.dataset is {settings.dataset}, but it holds {names}")
    together: dict[int, list[Record]] = {}
    for record in records:
        together.setdefault(record.clock.start_ns, []).append(record)
    joined = [_side_by_side(together[start_ns]) for start_ns in sorted(together)]
    for before, after in pairwise(joined):
        is_same_cable = np.array_equal(before.distances_m, after.distances_m)
        if after.clock.start_ns < before.clock.last_ns and not is_same_cable:
            raise _refusal([before, after], "differ in their times")
    return joined


def _side_by_side(zones: list[Record]) -> Record:
    if len(zones) == 1:
        return zones[0]
    zones = sorted(zones, key=lambda zone: zone.distances_m.min())
    kinds = {(z.clock, z.gauge_length_m, z.quantity, z.scale, z.wrap_range) for z in zones}
    if len(kinds) > 1:
        raise _refusal(zones, "differ in rate, length, gauge or unit")
    if any(near.distances_m.max() >= far.distances_m.min() for near, far in pairwise(zones)):
        raise _refusal(zones, "cover the same channels, as two cables would")

    def read(first: int, end: int) -> NDArray[Any]:
        return np.hstack([zone.read(first, end) for zone in zones])

    distances_m = np.concatenate([zone.distances_m for zone in zones])
    return replace(zones[0], distances_m=distances_m, read=read)


def _refusal(zones: list[Record], why: str) -> SourceError:
    return SourceError(
        f"its zones {_names(zones)} were recorded at once and {why}: choose one with source.dataset"
    )


def _names(records: list[Record]) -> str:
    return ", ".join(record.name for record in records[:6])
