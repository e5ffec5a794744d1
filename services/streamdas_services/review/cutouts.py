"""Reading a file that holds one earthquake. It touches no store, so Dask's workers can do it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from streamdas.block import Block, spliced
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.events.cutout import CutoutOnset, find_onset
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.files.scanning import DataFile, scan
from streamdas.times import sample_index, to_ns

BEFORE_S = 30.0
SAME_EVENT_NS = to_ns(2)
_AFTER_STRONGEST_S = 90.0
_MOST_SAMPLES = 2**29  # 2 GB


@dataclass(frozen=True, eq=False)
class Cutout:
    block: Block
    """The part that is kept."""
    onset: CutoutOnset
    span_ns: tuple[int, int]
    """Of the whole file."""
    caveats: set[str]


def read_cutout(path: Path, settings: SourceSettings) -> Cutout | str:
    """Or why it cannot be read."""
    caveats: set[str] = set()
    try:
        blocks = list(blocks_of([scan(path, settings)], settings, caveats=caveats))
    except SourceError as error:
        return str(error)
    if not blocks:
        return f"cannot read {path}: it holds no samples"
    if len({block.epoch.epoch_id for block in blocks}) > 1:
        return f"cannot import {path}: its rate or its channels change, so it is no single record"
    if (blocks[-1].end_index - blocks[0].first_index) * blocks[0].layout.channels > _MOST_SAMPLES:
        return f"cannot import {path}: it is too long for a cut-out, so use `streamdas replay`"
    whole = spliced(blocks)
    onset = find_onset(whole)
    last_ns = max(onset.strongest_ns, onset.last_strong_ns)
    kept_ns = (onset.onset_ns - to_ns(BEFORE_S), last_ns + to_ns(_AFTER_STRONGEST_S))
    kept = [one for one in blocks if one.end_ns > kept_ns[0] and one.start_ns < kept_ns[1]]
    block = spliced(kept).cut(*(sample_index(at_ns, whole.rate_hz) for at_ns in kept_ns))
    return Cutout(block, onset, (whole.start_ns, whole.end_ns), caveats)


def blocks_of(
    files: Sequence[DataFile],
    settings: SourceSettings,
    span_ns: tuple[int, int] | None = None,
    caveats: set[str] | None = None,
) -> Iterator[Block]:
    """As the adapter would give them, from at least a span. What was assumed goes in `caveats`."""
    timeline = Timeline(settings)
    for file in files:
        for piece in file.pieces(settings, span_ns and span_ns[0]):
            if span_ns and piece.start_ns > span_ns[1]:
                break
            if caveats is not None:
                caveats.update(piece.acquisition.caveats())
            yield from (item for item in timeline.push(piece) if isinstance(item, Block))
    yield from (item for item in timeline.finish() if isinstance(item, Block))
