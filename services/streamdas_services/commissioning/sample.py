"""A few minutes of a source, or of a store's spool."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from streamdas.block import Block, spliced
from streamdas.config import Settings
from streamdas.errors import SourceError
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.files.scanning import list_files, one_stream, scan
from streamdas.sources.live.interrogator import open_source
from streamdas.store.database import Database
from streamdas.store.earthquakes import catalogue, events, review
from streamdas.times import to_ns
from streamdas.transport.spool_search import spooled_blocks
from streamdas_services.review.cutouts import blocks_of

_MOST_SAMPLES = 2**27  # half a gigabyte
_FRESH_S = 86_400.0
_LEAST_S = 2.0


@dataclass
class Sample:
    block: Block
    origin: str
    notes: set[str] = field(default_factory=set)
    delay_s: float | None = None
    """This machine's clock less the data's, at the least. Unknown for old files."""
    reading_share: float | None = None
    """Of one core, to read and decimate it as fast as it comes."""


def of_source(source: str, settings: Settings, seconds: float) -> Sample:
    return (_listened if "://" in source else _of_files)(source, settings, seconds)


def of_store(database: Database, settings: Settings, seconds: float) -> Sample | None:
    """From the spool, or the files that it last read, or what came before its latest event."""
    if (span_ns := catalogue.stream_span_ns(database)) is not None:
        wanted_ns = (span_ns[1] - to_ns(seconds), span_ns[1])
        spooled = _latest(spooled_blocks(database.folder / "spool", *wanted_ns), seconds)
        paths = [path for path in review.files_around(database, *wanted_ns) if path.exists()]
        if paths and not (spooled and spooled.end_ns - spooled.start_ns > to_ns(seconds / 2)):
            return _read(paths, "the files that it last read", settings, seconds)
        if spooled is not None:
            return Sample(spooled, "the spool", delay_s=catalogue.stream_delay_s(database))
    for event in events.earthquakes(database)[::-1]:
        if events.has_record(database, event):
            record = events.read_record(database, event)
            if record.onset_row >= _LEAST_S * record.rate_hz:
                first = record.block.first_index
                return Sample(
                    record.block.cut(first, first + record.onset_row), f"before {event.event_id}"
                )
    return None


def _of_files(source: str, settings: Settings, seconds: float) -> Sample:
    if not (paths := list_files([Path(source)])):
        raise SourceError(f"there are no data files in {source}")
    return _read(paths, source, settings, seconds)


def _read(paths: list[Path], origin: str, settings: Settings, seconds: float) -> Sample:
    """The newest of the files."""
    files, notes = [], set[str]()
    for path in paths:
        try:
            files.append(scan(path, settings.source))
        except SourceError as error:
            notes.add(str(error))
    if not files:
        raise SourceError(min(notes))
    files = one_stream(files, settings.source)
    newest, began_s = max(files, key=lambda file: file.last_ns), time.process_time()
    span_ns = (newest.last_ns - to_ns(seconds), newest.last_ns)
    files = [file for file in files if file.last_ns >= span_ns[0]]
    read_s = sum(file.length_s for file in files)
    if (block := _latest(blocks_of(files, settings.source, span_ns, notes), seconds)) is None:
        raise SourceError(f"{origin} holds no samples")
    share = (time.process_time() - began_s) / max(read_s, _LEAST_S)
    written_s = newest.path.stat().st_mtime
    delay_s = written_s - newest.last_ns / 1e9
    is_fresh = time.time() - written_s < _FRESH_S and abs(delay_s) < _FRESH_S
    return Sample(block, origin, notes, delay_s if is_fresh else None, share)


def _listened(url: str, settings: Settings, seconds: float) -> Sample:
    notes, delays_s, timeline = set[str](), [], Timeline(settings.source)

    def blocks() -> Iterator[Block]:
        heard_s, got_s = time.monotonic(), 0.0
        with closing(open_source(url, settings.source)) as source:
            while got_s < seconds and time.monotonic() - heard_s < settings.watch.stalled_s:
                try:
                    piece = source.receive(0.2)
                except SourceError as error:
                    notes.add(str(error))
                    continue
                if piece is not None:
                    heard_s, got_s = time.monotonic(), got_s + (piece.end_ns - piece.start_ns) / 1e9
                    delays_s.append(time.time() - piece.end_ns / 1e9)
                    notes.update(piece.acquisition.caveats())
                    yield from (item for item in timeline.push(piece) if isinstance(item, Block))
        yield from (item for item in timeline.finish() if isinstance(item, Block))

    began_s = time.process_time()
    if (block := _latest(blocks(), seconds)) is None:
        cause = f": {min(notes)}" if notes else ""
        raise SourceError(f"{url} sent no data for {settings.watch.stalled_s:g} s{cause}")
    share = (time.process_time() - began_s) / ((block.end_ns - block.start_ns) / 1e9)
    return Sample(block, url, notes, min(delays_s), share)


def _latest(blocks: Iterable[Block], seconds: float) -> Block | None:
    """As one block: the last so many seconds, of one epoch, that fit in memory."""
    held: deque[Block] = deque()
    for block in blocks:
        if held and (block.epoch != held[-1].epoch or block.start_ns < held[-1].start_ns):
            held.clear()
        held.append(block)
        most = min(block.epoch.samples(seconds), _MOST_SAMPLES // block.layout.channels)
        while len(held) > 1 and block.end_index - held[0].first_index > most:
            held.popleft()
    return spliced(held) if held else None
