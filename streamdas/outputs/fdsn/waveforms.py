"""Stations' samples for a span of time, from wherever the store still has them."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from streamdas.block import Block
from streamdas.errors import StreamdasError
from streamdas.observatory import miniseed
from streamdas.observatory.miniseed import Records, SampleRun
from streamdas.observatory.stations import Station, station_samples
from streamdas.store.database import Database
from streamdas.store.epochs import stored_epochs
from streamdas.store.observatory.buffer import HEAD, SERVED, RecordBuffer
from streamdas.store.observatory.excerpts import events_near, read_excerpt
from streamdas.store.observatory.periods import Period
from streamdas.store.observatory.sds import read_archive
from streamdas.times import NS_PER_S
from streamdas.transport.spool_search import each_spooled_block

_ROUNDING_NS = 1000


class TooMuchDataError(StreamdasError):
    """The request should be made in parts."""


def station_records(
    database: Database,
    period: Period,
    stations: Sequence[Station],
    span_ns: tuple[int, int],
    max_bytes: int,
) -> bytes:
    """miniSEED by station and then by time, with both ends of the span and no sample twice."""
    start_ns = max(span_ns[0], period.start_ns)
    end_ns = span_ns[1] if period.end_ns is None else min(span_ns[1], period.end_ns - 2000)
    if start_ns > end_ns:
        return b""
    found: dict[Station, list[SampleRun]] = {station: [] for station in stations}
    held_bytes, parts = 0, []
    for station, run in _runs(database, period, stations, start_ns, end_ns):
        first = math.ceil((start_ns - _ROUNDING_NS - run.start_ns) * run.rate_hz / NS_PER_S)
        last = math.floor((end_ns + _ROUNDING_NS - run.start_ns) * run.rate_hz / NS_PER_S)
        if len((run := run.rows(first, last + 1)).samples):
            found[station].append(SampleRun(run.start_ns, run.rate_hz, run.samples.copy()))
            if (held_bytes := held_bytes + run.samples.nbytes) > max_bytes:
                raise TooMuchDataError(
                    "that is too much at once: ask for less time or fewer stations"
                )
    while found:
        station = next(iter(found))
        names = [miniseed.name_of(station.codes)]
        for run in _joined(found.pop(station)):
            parts.append(miniseed.pack(names, run.samples[None], run.start_ns, run.rate_hz).data)
    return b"".join(parts)


def _runs(
    database: Database, period: Period, stations: Sequence[Station], start_ns: int, end_ns: int
) -> Iterator[tuple[Station, SampleRun]]:
    folder, head = database.folder, HEAD.read(database)
    by_name = {miniseed.name_of(station.codes): station for station in stations}
    for station in stations if (folder / "sds").exists() else ():
        for records in read_archive(folder, station.codes, start_ns, end_ns):
            yield from _unpacked(records, by_name, start_ns, end_ns)
    for records in RecordBuffer(folder).within(start_ns, end_ns, head["next_record"]):
        yield from _unpacked(records, by_name, start_ns, end_ns)
    for event in events_near(database, start_ns, end_ns):
        if event.epoch_id == period.epoch.epoch_id and (
            block := read_excerpt(database, event, period.epoch, start_ns, end_ns)
        ):
            yield from _of_block(block, stations, period.gain)
    # The spool holds every channel, so it is slow, and is read only for what the buffer lacks.
    buffered = {tuple(codes) for codes in SERVED.read(database)}
    if all(station.codes in buffered for station in stations):
        start_ns = max(start_ns, head["end_ns"])
    # Unless a person has set it, another scale is the source's own, and its data is still SI.
    is_corrected = period.gain != 1 or any(
        one.scale_is_set and one.epoch == period.epoch for one in stored_epochs(database)
    )
    for block in each_spooled_block(folder / "spool", start_ns, end_ns + 1):
        if (block.layout, block.rate_hz) == (period.epoch.layout, period.epoch.rate_hz):
            ratio = (block.epoch.scale or 1) / (period.epoch.scale or 1)
            yield from _of_block(block, stations, period.gain * ratio if is_corrected else 1)


def _unpacked(
    records: Records, by_name: dict[bytes, Station], start_ns: int, end_ns: int
) -> Iterator[tuple[Station, SampleRun]]:
    starts_ns, ends_ns = miniseed.spans_ns(records)
    records = records[(starts_ns <= end_ns) & (ends_ns > start_ns) & miniseed.is_whole(records)]
    names = miniseed.headers(records)["name"].copy()
    for name in set(names.tolist()) & by_name.keys():
        yield from ((by_name[name], run) for run in miniseed.unpack(records[names == name]))


def _of_block(
    block: Block, stations: Sequence[Station], gain: float
) -> Iterator[tuple[Station, SampleRun]]:
    samples = station_samples(block.data, stations) / np.float32(gain)
    for station, own in zip(stations, samples, strict=True):
        edges = np.flatnonzero(np.diff(np.isfinite(own), prepend=False, append=False))
        run = SampleRun(block.start_ns, block.rate_hz, own)
        yield from ((station, run.rows(*rows)) for rows in edges.reshape(-1, 2).tolist())


def _joined(runs: Iterable[SampleRun]) -> Iterator[SampleRun]:
    """Without overlaps, and those that follow on as one."""
    group: list[SampleRun] = []
    for run in sorted(runs, key=lambda run: run.start_ns):
        if group:
            overlap = round((group[-1].end_ns - run.start_ns) * run.rate_hz / NS_PER_S)
            if not len((run := run.rows(overlap, len(run.samples))).samples):
                continue
            if abs(run.start_ns - group[-1].end_ns) > 2 * _ROUNDING_NS:
                yield _as_one(group)
                group = []
        group.append(run)
    if group:
        yield _as_one(group)


def _as_one(runs: list[SampleRun]) -> SampleRun:
    return SampleRun(
        runs[0].start_ns, runs[0].rate_hz, np.concatenate([run.samples for run in runs])
    )
