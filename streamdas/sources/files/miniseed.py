"""miniSEED, with every channel of the cable in one file."""

import glob
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.io.mseed import InternalMSEEDWarning

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import check_size
from streamdas.sources.files.record import Record, axis_metres, piece_rows, rows_of
from streamdas.times import NS_PER_S, duration_ns, exact_rate


def spans_ns(path: Path, file_format: tuple[str, str]) -> list[tuple[int, int]]:
    """The first and last time of each stretch in which some channel has data."""
    return _spans_ns(_read(path, headonly=True))


def records(path: Path, file_format: tuple[str, str], settings: SourceSettings) -> Iterator[Record]:
    """Channels are NaN where they have no samples."""
    headers = _read(path, headonly=True)
    rates_hz = {exact_rate(trace.stats.delta) for trace in headers}
    if len(rates_hz) != 1:
        raise SourceError("its channels have different rates")
    (rate_hz,), step_s = rates_hz, headers[0].stats.delta
    numbers = _channel_numbers({trace.id for trace in headers})
    check_size(len(numbers))
    distances_m = axis_metres("channel", np.array(list(numbers.values())), "", settings)
    columns, rows = {name: column for column, name in enumerate(numbers)}, piece_rows(len(numbers))
    for first_ns, last_ns in _spans_ns(headers):
        length = round((last_ns - first_ns) * rate_hz / NS_PER_S) + 1
        for low in range(0, length, rows):
            offsets_ns = np.rint(np.arange(min(rows, length - low)) * float(NS_PER_S / rate_hz))
            times_ns = first_ns + duration_ns(low, rate_hz) + offsets_ns.astype(np.int64)
            data = _window(path, columns, times_ns, float(rate_hz))
            yield Record(times_ns, distances_m, None, None, None, rows_of(data), step_s)


def _read(path: Path, **options: Any) -> Any:
    # The format is named, or ObsPy would try them all, and one is pickle.
    with warnings.catch_warnings():
        warnings.simplefilter("error", InternalMSEEDWarning)  # damage, which ObsPy skips over
        return obspy.read(glob.escape(str(path)), "MSEED", check_compression=False, **options)


def _spans_ns(headers: Any) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for stats in sorted((trace.stats for trace in headers), key=lambda stats: stats.starttime.ns):
        first_ns, last_ns = stats.starttime.ns, stats.endtime.ns
        if spans and first_ns < spans[-1][1] + 1.5 * stats.delta * NS_PER_S:
            spans[-1] = spans[-1][0], max(spans[-1][1], last_ns)
        else:
            spans.append((first_ns, last_ns))
    return spans


def _channel_numbers(names: set[str]) -> dict[str, int]:
    """The number in each station code, in order along the cable; failing that, a count."""
    digits = {name: re.sub(r"\D", "", name.split(".")[1]) for name in sorted(names)}
    numbers = {name: int(text) for name, text in digits.items() if text}
    if len(set(numbers.values())) < len(names):
        return {name: number for number, name in enumerate(digits)}
    return dict(sorted(numbers.items(), key=lambda item: item[1]))


def _window(
    path: Path, columns: dict[str, int], times_ns: NDArray[np.int64], rate_hz: float
) -> NDArray[np.float32]:
    first, last = (obspy.UTCDateTime(ns=int(time_ns)) for time_ns in times_ns[[0, -1]])
    data = np.full((len(times_ns), len(columns)), np.nan, np.float32)
    for trace in _read(path, starttime=first - 1 / rate_hz, endtime=last + 1 / rate_hz):
        row = round((trace.stats.starttime.ns - first.ns) * rate_hz / NS_PER_S)
        samples = trace.data[max(-row, 0) : max(len(data) - row, 0)]
        data[max(row, 0) : max(row, 0) + len(samples), columns[trace.id]] = samples
    return data
