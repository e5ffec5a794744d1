"""Sintela's binary files, of version 3: packets of samples, each under its own header."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import check_size
from streamdas.sources.files import units
from streamdas.sources.files.clock import Clock, stated_rate
from streamdas.sources.files.record import (
    Record,
    evenly,
    positive,
)
from streamdas.sources.files.structures import structure
from streamdas.times import NS_PER_S

_FIELDS = {  # offset and type
    "sync": (0, "<u4"),
    "size": (4, "<u4"),
    "version": (8, "<u4"),
    "start_ns": (20, "<u8"),
    "channels": (28, "<u4"),
    "rows": (32, "<u4"),
    "rate_hz": (36, "<f4"),
    "spacing_m": (40, "<f4"),
    "gauge_m": (44, "<f4"),
    "first": (52, "<u4"),
    "every": (56, "<u4"),
    "kind": (76, "u1"),
}
_HEADER = structure(_FIELDS, 96)
_UNITS = {0: "rad", 2: "rad/s", 3: "µϵ", 4: "µϵ/s"}
_PHASE_DIFFERENCE = 1


def records(path: Path, settings: SourceSettings) -> Iterator[Record]:
    size = path.stat().st_size
    if size < _HEADER.itemsize:
        raise SourceError("it is cut short within its first header")
    head = np.fromfile(path, _HEADER, 1)[0]
    if head["version"] != 3 or head["size"] != _HEADER.itemsize:
        raise SourceError(f"it is Sintela binary of version {head['version']}; only 3 is known")
    rows, channels = int(head["rows"]), int(head["channels"])
    check_size(channels, 4 * rows * channels)
    packet = np.dtype([("head", _HEADER), ("data", "<f4", (rows, channels))])
    if size < packet.itemsize or not rows:
        raise SourceError("it is cut short within its first packet")
    packets = np.memmap(path, packet, "r", shape=size // packet.itemsize)
    heads = np.array(packets["head"])
    if any((heads[name] != head[name]).any() for name in _FIELDS if name != "start_ns"):
        raise SourceError("its packets differ in their settings, or one of them is damaged")
    step_s = 1 / (positive(head["rate_hz"]) or math.inf)
    within_ns = np.rint(np.arange(rows) * float(NS_PER_S / stated_rate(step_s))).astype(np.int64)
    starts_ns = heads["start_ns"].astype(np.int64)
    if np.ptp(starts_ns) == 0:  # only the file's start is stated
        clock = Clock.regular(int(starts_ns[0]), rows * len(heads), step_s)
    else:
        clock = Clock.stamped((starts_ns[:, None] + within_ns).ravel(), step_s)

    def read(first: int, end: int) -> NDArray[Any]:
        some = np.array(packets["data"][first // rows : -(-end // rows)]).reshape(-1, channels)
        return some[first % rows : first % rows + end - first]

    gauge_m, kind = settings.gauge_length_m or positive(head["gauge_m"]), int(head["kind"])
    if kind not in (*_UNITS, _PHASE_DIFFERENCE) and not settings.quantity:
        raise SourceError(f"its data type, {kind}, is not known: set source.quantity")
    spacing_m = float(head["spacing_m"])
    yield Record(
        clock,
        evenly(int(head["first"]) * spacing_m, int(head["every"]) * spacing_m, channels),
        gauge_m,
        # Whether a phase difference is one in time or along the fibre is not published.
        *units.meaning("", _UNITS.get(kind, ""), gauge_m, settings.quantity),
        read,
        ("a file is cut short: its whole packets were read",) * (size % packet.itemsize > 0),
    )
