"""Finding a span of time in the spool, from outside the adapter and without disturbing it."""

from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path

from streamdas.block import Block
from streamdas.errors import WireError
from streamdas.transport.wire import decode


def spooled_blocks(folder: Path, start_ns: int, end_ns: int) -> list[Block]:
    """Those that are still there, in order."""
    return list(each_spooled_block(folder, start_ns, end_ns))


def each_spooled_block(folder: Path, start_ns: int, end_ns: int) -> Iterator[Block]:
    """The same, with only one in memory at a time."""
    paths = sorted(folder.glob("[0-9]*.sdas"))

    def reaches_start(index: int) -> bool:
        block = next(_blocks(paths[index:]), None)
        return block is None or block.end_ns > start_ns

    for block in _blocks(paths[bisect_left(range(len(paths)), True, key=reaches_start) :]):
        if block.start_ns >= end_ns:
            break
        yield block


def _blocks(paths: list[Path]) -> Iterator[Block]:
    for path in paths:
        try:
            message, _ = decode(path.read_bytes())
        except (FileNotFoundError, WireError):  # just dropped, or still being written: a gap
            continue
        if isinstance(message, Block):
            yield message
