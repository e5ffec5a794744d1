"""SEG-Y, with one trace for each channel. ObsPy reads the headers and the number formats."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from obspy.io.segy.header import DATA_SAMPLE_FORMAT_SAMPLE_SIZE, DATA_SAMPLE_FORMAT_UNPACK_FUNCTIONS
from obspy.io.segy.segy import iread_segy

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files.record import Record, axis_metres
from streamdas.times import NS_PER_S

_FILE_HEADER_BYTES = 3600
_TRACE_HEADER_BYTES = 240


def spans_ns(path: Path, file_format: tuple[str, str]) -> list[tuple[int, int]]:
    """The first and last time in the file."""
    times_ns = _times_ns(_first_trace(path))
    return [(int(times_ns[0]), int(times_ns[-1]))]


def records(path: Path, file_format: tuple[str, str], settings: SourceSettings) -> Iterator[Record]:
    stats = _first_trace(path)
    encoding, endian = stats.segy.data_encoding, stats.segy.endian
    sample_bytes = DATA_SAMPLE_FORMAT_SAMPLE_SIZE[encoding]
    trace_bytes = _TRACE_HEADER_BYTES + stats.npts * sample_bytes
    channels, rest = divmod(path.stat().st_size - _FILE_HEADER_BYTES, trace_bytes)
    if rest:
        raise SourceError("it is cut short, or its traces differ in length")
    unpack = DATA_SAMPLE_FORMAT_UNPACK_FUNCTIONS[encoding]

    def read(first: int, end: int) -> NDArray[Any]:
        offset, traces = _FILE_HEADER_BYTES + _TRACE_HEADER_BYTES + first * sample_bytes, []
        with path.open("rb") as file:
            for channel in range(channels):
                file.seek(offset + channel * trace_bytes)
                traces.append(unpack(file, end - first, endian=endian))
        return np.array(traces).T

    distances_m = axis_metres("channel", np.arange(channels), "", settings)
    yield Record(_times_ns(stats), distances_m, None, None, None, read, stats.delta)


def _first_trace(path: Path) -> Any:
    with path.open("rb") as file:
        return next(iread_segy(file)).stats


def _times_ns(stats: Any) -> NDArray[np.int64]:
    return np.asarray(stats.starttime.ns + np.arange(stats.npts) * round(stats.delta * NS_PER_S))
