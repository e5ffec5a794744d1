"""Febus A1. Its samples come in blocks, which may overlap, and each block has a time."""

import re
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import dates, hdf5, units
from streamdas.sources.files.clock import UNSTAMPED, Clock, RowSpan, stated_rate
from streamdas.sources.files.record import (
    Record,
    evenly,
    positive,
)
from streamdas.times import NS_PER_S, duration_ns

_NAME = re.compile(r"(?P<label>[^\[]*)(\[(?P<unit>.*)\])?\s*")


def matches(file: h5py.File) -> bool:
    return bool(_zones(file))


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    for zone in _zones(file):
        # Strain rate before strain, and either before what else was saved beside them.
        rank = {"strainrate": 0, "strain": 1}
        name = min(zone, key=lambda name: rank.get(units.label_in(name), 2), default=None)
        if name is not None and zone[name].size:
            yield _record(zone, name, settings)


def _zones(file: h5py.File) -> list[h5py.Group]:
    def groups(parent: h5py.Group, prefix: str) -> list[h5py.Group]:
        nodes = (parent.get(name) for name in parent if name.startswith(prefix))
        return [node for node in nodes if isinstance(node, h5py.Group)]

    sources = [source for top in groups(file, "") for source in groups(top, "Source")]
    return [zone for source in sources for zone in groups(source, "") if "Spacing" in zone.attrs]


def _record(zone: h5py.Group, name: str, settings: SourceSettings) -> Record:
    data, attrs = zone[name], zone.attrs
    gauge_m = positive(hdf5.number(attrs, "GaugeLength"))
    meaning = _meaning(name, gauge_m, settings)
    stamps_ns = dates.stamps_ns(hdf5.member(zone.parent, "time")[()])
    if data.ndim != 3 or len(stamps_ns) != len(data):
        raise SourceError(f"it has {len(stamps_ns)} block times for samples of shape {data.shape}")
    blocks = np.flatnonzero(stamps_ns != UNSTAMPED)
    if len(blocks) == 0:
        raise SourceError("none of its blocks has a time")
    stamps_ns, rows = (stamps_ns[blocks] + 500) // 1000 * 1000, data.shape[1]
    origin, extent = attrs.get("Origin", np.zeros(2)), attrs.get("Extent", np.zeros(4))
    step_s, period_s = _steps_s(attrs, rows, stamps_ns)
    rate_hz = stated_rate(step_s)
    lead = max(0, rows - round(period_s / step_s)) // 2  # the middle of each block is kept
    # Older files state extents that are not those of their blocks.
    cropped = int(extent[2]) if extent[3] - extent[2] + 1 == rows else 0
    offset_ns = round(float(origin[1]) * 1e6) + duration_ns(cropped + lead, rate_hz)
    edges, stretches = _placed(stamps_ns + offset_ns, period_s, step_s, rows - lead)
    hdf5.load_filters(data)

    def read(first: int, end: int) -> NDArray[Any]:
        out = np.empty((end - first, data.shape[2]), data.dtype)
        for at in range(np.searchsorted(edges, first, "right") - 1, np.searchsorted(edges, end)):
            low, high, shift = max(first, edges[at]), min(end, edges[at + 1]), lead - edges[at]
            source = np.s_[blocks[at], low + shift : high + shift]
            data.read_direct(out, source, np.s_[low - first : high - first])
        return out

    spacing_m = float(attrs["Spacing"][0])
    distances_m = evenly(int(extent[0]) * spacing_m + float(origin[0]), spacing_m, data.shape[2])
    return Record(Clock(rate_hz, stretches), distances_m, gauge_m, *meaning, read, name=zone.name)


def _meaning(
    name: str, gauge_m: float | None, settings: SourceSettings
) -> tuple[Quantity | None, float | None]:
    """The dataset's name is the only word on what it holds."""
    label, found = units.label_in(name), _NAME.fullmatch(name)
    is_spectrum = re.search(r"\b(PSD|FBE|dB)\b", name)
    if is_spectrum or label not in ("strain", "strainrate") or not found:
        if settings.quantity:
            return None, None
        what = "a spectrum and no waveform" if is_spectrum else "neither strain nor strain rate"
        raise SourceError(
            f"it holds {name!r}, {what}: record strain rate instead, "
            "or if the name is wrong set source.quantity"
        )
    unit = found["unit"] or ("nϵ" if label == "strain" else "nϵ/s")
    return units.meaning(label, unit, gauge_m, settings.quantity)


def _steps_s(attrs: Any, rows: int, stamps_ns: NDArray[np.int64]) -> tuple[float, float]:
    """The time from sample to sample, and from block to block."""
    apart_s = np.diff(stamps_ns) / NS_PER_S
    seen_s = positive(np.quantile(apart_s, 0.5, method="lower")) if len(apart_s) else None
    millihertz = positive(hdf5.number(attrs, "BlockRate"))
    stated_s = millihertz and 1000 / millihertz
    steps_s = [float(attrs["Spacing"][1]) / 1000]
    if "Version" not in attrs and 0 < (rate_hz := hdf5.number(attrs, "SamplingRate") or 0) < 1e8:
        steps_s.insert(0, 1 / rate_hz)  # in later files it is the digitiser's
    period_s = stated_s or seen_s or 0
    step_s = next((s for s in steps_s if 0.9 * period_s <= rows * s <= 2.2 * period_s), steps_s[0])
    overlap = hdf5.number(attrs, "Overlap", "BlockOverlap")
    lasts_s = rows * step_s
    periods_s = [stated_s, None if overlap is None else lasts_s / (1 + overlap / 100)]
    known_s = [period_s for period_s in (*periods_s, lasts_s / 2, lasts_s) if period_s]
    if seen_s is None:
        return step_s, known_s[0]
    # Blocks too far apart to touch have others missing between them.
    if stated_s and (np.abs(apart_s / stated_s - 1).min() < 0.1 or seen_s > 1.1 * lasts_s):
        return step_s, stated_s
    fitting_s = (period_s for period_s in known_s if abs(seen_s / period_s - 1) < 0.02)
    return step_s, next(fitting_s, seen_s)


def _placed(
    starts_ns: NDArray[np.int64], period_s: float, step_s: float, most: int
) -> tuple[NDArray[np.int64], tuple[RowSpan, ...]]:
    """Each block's first row in the record, and the runs of blocks with none missing."""
    off_s = np.abs(np.diff(starts_ns) / NS_PER_S - period_s)
    jitter_s = off_s[off_s < period_s / 10]
    slack_s = max(step_s / 2, 6 * float(np.median(jitter_s)) if len(jitter_s) > 2 else 0)
    edges, stretches, each = [0], [], period_s / step_s
    # Blocks too short to reach the next one stand alone.
    for run in np.split(starts_ns, np.flatnonzero((off_s > slack_s) | (each > most + 0.5)) + 1):
        first, counts = edges[-1], np.diff(np.rint(np.arange(len(run) + 1) * each))
        edges += (first + np.cumsum(np.minimum(counts, most).astype(int))).tolist()
        late_ns = np.median(run - run[0] - np.rint(np.arange(len(run)) * period_s * NS_PER_S))
        stretches.append(RowSpan(first, edges[-1], int(run[0]) + int(round(late_ns, -3))))
    return np.array(edges), tuple(stretches)
