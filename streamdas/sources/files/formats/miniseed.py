"""miniSEED, with the channels of the cable in one file or spread over many."""

import glob
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.io.mseed import InternalMSEEDWarning, ObsPyMSEEDError

from streamdas.config.source import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import check_size
from streamdas.sources.files.clock import Clock, RowSpan, stated_rate
from streamdas.sources.files.record import (
    Read,
    Record,
    axis_metres,
)
from streamdas.times import NS_PER_S


def records(path: Path, settings: SourceSettings, *companions: Path) -> Iterator[Record]:
    """Channels are NaN where they have no samples."""
    found = [
        (file, trace) for file in (path, *companions) for trace in read_traces(file, headonly=True)
    ]
    found = [(file, trace) for file, trace in found if _is_waveform(trace)]
    if not found:
        raise SourceError("it holds only log records, and no waveform")
    kinds = Counter((trace.stats.channel[:2], stated_rate(trace.stats.delta)) for _, trace in found)
    if len({rate_hz for _, rate_hz in kinds}) > len({code for code, _ in kinds}):
        raise SourceError("its channels have different rates")
    # Slower channels under another code are the recorder's state of health.
    rate_hz = max(kinds, key=lambda kind: kinds[kind] * kind[1])[1]
    kept = [(file, trace) for file, trace in found if stated_rate(trace.stats.delta) == rate_hz]
    left = sorted({code for code, other_hz in kinds if other_hz != rate_hz})
    notes = (f"channels {', '.join(left)}, of another rate, are left out",) * bool(left)
    numbers = channel_numbers({trace.id for _, trace in kept})
    check_size(len(numbers))
    distances_m = axis_metres("channel", np.array(list(numbers.values())), "", settings)
    columns = {name: column for column, name in enumerate(numbers)}
    name = " ".join(columns)
    for first_ns, last_ns in spans_ns([trace for _, trace in kept]):
        rows = round((last_ns - first_ns) * rate_hz / NS_PER_S) + 1
        clock = Clock(rate_hz, (RowSpan(0, rows, first_ns),))
        yield Record(
            clock,
            distances_m,
            None,
            None,
            None,
            _reader(kept, columns, clock),
            notes,
            channel_codes=name,
        )


def _is_waveform(trace: Any) -> bool:
    return bool(trace.stats.sampling_rate > 0 and trace.stats.mseed.encoding != "ASCII")


def read_traces(path: Path, **options: Any) -> Any:
    # The format is named, or ObsPy would try them all, and one is pickle.
    with warnings.catch_warnings():
        warnings.simplefilter("error", InternalMSEEDWarning)  # damage, which ObsPy skips over
        try:
            return obspy.read(glob.escape(str(path)), "MSEED", check_compression=False, **options)
        except (InternalMSEEDWarning, ObsPyMSEEDError) as error:
            raise SourceError(f"a record of {path.name} is cut short or damaged") from error


def spans_ns(headers: Any) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for stats in sorted((trace.stats for trace in headers), key=lambda stats: stats.starttime.ns):
        first_ns, last_ns = stats.starttime.ns, stats.endtime.ns
        if spans and first_ns < spans[-1][1] + 1.5 * stats.delta * NS_PER_S:
            spans[-1] = spans[-1][0], max(spans[-1][1], last_ns)
        else:
            spans.append((first_ns, last_ns))
    return spans


def channel_numbers(names: set[str]) -> dict[str, int]:
    """The number in each station or location code, in order along the cable; or else a count."""
    codes = {name: name.split(".") for name in sorted(names)}
    if len({tuple(parts[1:]) for parts in codes.values()}) < len(names):
        networks = " and ".join(sorted({parts[0] for parts in codes.values()}))
        raise SourceError(f"networks {networks} have the same stations, as two cables would")
    for used in (1, 2):
        digits = {name: re.sub(r"\D", "", parts[used]) for name, parts in codes.items()}
        numbers = {name: int(text) for name, text in digits.items() if text}
        if len(set(numbers.values())) == len(names):
            return dict(sorted(numbers.items(), key=lambda item: item[1]))
    return {name: number for number, name in enumerate(sorted(names, key=_natural))}


def _natural(name: str) -> str:
    """Sorts C9 before C10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(8), name)


def _reader(headers: list[tuple[Path, Any]], columns: dict[str, int], clock: Clock) -> Read:
    rate_hz = float(clock.rate_hz)
    spans = [(file, trace.stats.starttime.ns, trace.stats.endtime.ns) for file, trace in headers]

    def read(first: int, end: int) -> NDArray[np.float32]:
        since, until = (
            obspy.UTCDateTime(ns=clock.time_ns(clock.stretches[0], row)) for row in (first - 1, end)
        )
        files = {file: None for file, low, high in spans if low <= until.ns and high >= since.ns}
        data = np.full((end - first, len(columns)), np.nan, np.float32)
        longer = {file for file, low, high in spans if low < since.ns or high > until.ns}
        for file in files:
            window = {"starttime": since, "endtime": until} if file in longer else {}  # costly
            for trace in read_traces(file, **window):
                if trace.id in columns:
                    row = round((trace.stats.starttime.ns - since.ns) * rate_hz / NS_PER_S) - 1
                    samples = trace.data[max(-row, 0) : max(len(data) - row, 0)]
                    data[max(row, 0) : max(row, 0) + len(samples), columns[trace.id]] = samples
        return data

    return read
