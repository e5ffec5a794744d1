"""The vertical of one seismometer, from miniSEED files or SeedLink, and its response."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.io.mseed import InternalMSEEDWarning

from streamdas.config import HvSettings
from streamdas.errors import ConfigError, SourceError
from streamdas.sources.seismometer.seedlink import fetch_records
from streamdas.times import NS_PER_S, iso

Span = tuple[int, int]
_MARGIN_S = 1.0


@dataclass(frozen=True, eq=False)
class Vertical:
    """One unbroken span."""

    channel: str
    start_ns: int
    rate_hz: float
    counts: NDArray[np.float64]


class Seismometer:
    """Asked by time, so data may come late and in any order. It remembers nothing that matters."""

    def __init__(self, settings: HvSettings, beat: Callable[[], None] = lambda: None) -> None:
        self._settings, self._beat = settings, beat
        self._inventory = _read_inventory(settings.response) if settings.response else None
        self._index: dict[Path, tuple[tuple[int, int], Span | str]] = {}
        self.problem = ""
        """Why the last `read` may have found nothing."""

    def read(self, spans: Sequence[Span]) -> Iterator[Vertical]:
        """Those of the spans, which are in order, that the seismometer has whole by now."""
        channel, start_ns, end_ns = self._settings.channel, spans[0][0], spans[-1][1]
        self.problem = ""
        if address := self._settings.seedlink:
            records = fetch_records(address, channel, start_ns, end_ns, self._beat)
            traces = self._traces(io.BytesIO(records)) if records else []
        else:
            traces = self._from_files(start_ns, end_ns)
        if len(names := sorted({trace.id for trace in traces})) > 1:
            raise SourceError(f"hv.channel matches {', '.join(names[:4])}: name one of them")
        for span in spans:
            if (vertical := _cut(traces, *span)) is not None:
                yield vertical

    def gain(self, vertical: Vertical, frequency_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Counts for each m/s."""
        if self._inventory is None:
            return np.full(len(frequency_hz), self._settings.counts_per_m_s, float)
        where = f"{vertical.channel} at {iso(vertical.start_ns)}"
        try:
            moment = obspy.UTCDateTime(ns=vertical.start_ns)
            response = self._inventory.get_response(vertical.channel, moment)
            return np.abs(response.get_evalresp_response_for_frequencies(frequency_hz, "VEL"))
        except Exception as error:  # ObsPy raises the base class
            raise SourceError(f"hv.response has no full response for {where}: {error}") from error

    def _from_files(self, start_ns: int, end_ns: int) -> list[Any]:
        root = Path(self._settings.seismometer or "").absolute()
        if not root.exists():
            raise SourceError(f"there is no {root}")
        paths = sorted(root.rglob("[!.]*")) if root.is_dir() else [root]
        self._index = {path: self._index[path] for path in paths if path in self._index}
        first, last = (obspy.UTCDateTime(ns=time_ns) for time_ns in (start_ns, end_ns))
        traces, problems, has_channel = [], [], False
        for path in filter(Path.is_file, paths):
            self._beat()
            try:
                span = self._span_of(path)
                has_channel |= span != (0, 0)
                if span[0] < end_ns and span[1] >= start_ns:
                    with path.open("rb") as file:
                        limits = {"starttime": first - _MARGIN_S, "endtime": last + _MARGIN_S}
                        traces += self._traces(file, **limits)
            except (SourceError, OSError) as error:  # one bad file must not hide the others
                problems.append(f"{path.name}: {getattr(error, 'strerror', None) or error}")
        missing = [] if has_channel else [f"{root} has no {self._settings.channel}"]
        self.problem = "; ".join(missing + problems[:1])
        return traces

    def _span_of(self, path: Path) -> Span:
        """(0, 0) if it lacks the channel. Headers are read again only if the file has changed."""
        status = path.stat()
        version = (status.st_size, status.st_mtime_ns)
        if path not in self._index or self._index[path][0] != version:
            try:
                with path.open("rb") as file:
                    headers = [trace.stats for trace in self._traces(file, headonly=True)]
                times_ns = [at.ns for one in headers for at in (one.starttime, one.endtime)] or [0]
                self._index[path] = version, (min(times_ns), max(times_ns))
            except SourceError as error:
                self._index[path] = version, str(error)
        if isinstance(span := self._index[path][1], str):
            raise SourceError(span)
        return span

    def _traces(self, file: BinaryIO, **options: Any) -> list[Any]:
        try:
            with warnings.catch_warnings():
                # A file that is being written ends in part of a record, which is no fault.
                warnings.simplefilter("ignore")
                warnings.filterwarnings("error", ".*integrity", InternalMSEEDWarning)
                # The format is named, or ObsPy would try them all, and one is pickle.
                stream = obspy.read(file, "MSEED", check_compression=False, **options)
        except Exception as error:  # ObsPy raises the base class
            cause = " ".join(str(error).split())[:120]
            raise SourceError(f"not readable as miniSEED ({cause})") from error
        return [one for one in stream.select(id=self._settings.channel) if one.stats.sampling_rate]


def _cut(traces: list[Any], start_ns: int, end_ns: int) -> Vertical | None:
    inside = [t for t in traces if t.stats.starttime.ns < end_ns and t.stats.endtime.ns >= start_ns]
    rates_hz = [trace.stats.sampling_rate for trace in inside]
    if not inside or max(rates_hz) > 1.0001 * min(rates_hz):
        return None
    per_ns = rates_hz[0] / NS_PER_S
    counts = np.full(round((end_ns - start_ns) * per_ns), np.nan)
    # From one trace's clock, so that rounding cannot open a gap between two.
    origin_ns = inside[0].stats.starttime.ns
    for trace in inside:
        row = round((origin_ns - start_ns) * per_ns)
        row += round((trace.stats.starttime.ns - origin_ns) * per_ns)
        samples = trace.data[max(-row, 0) : max(len(counts) - row, 0)]
        counts[max(row, 0) : max(row, 0) + len(samples)] = samples
    if len(counts) < 2 or not np.isfinite(counts).all() or not np.ptp(counts):
        return None
    return Vertical(inside[0].id, start_ns, rates_hz[0], counts)


def _read_inventory(path: Path) -> Any:
    try:
        with path.open("rb") as file:  # given a name, ObsPy would also fetch URLs
            return obspy.read_inventory(file)
    except OSError as error:
        raise ConfigError(f"cannot read hv.response, {path}: {error.strerror}") from error
    except Exception as error:  # ObsPy raises the base class
        raise ConfigError(
            f"hv.response, {path}, is not StationXML, RESP or dataless SEED"
        ) from error
