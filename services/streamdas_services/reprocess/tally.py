"""How far the workers are: each keeps a file with a byte for every ten seconds that it has done."""

from pathlib import Path

from streamdas.block import Block
from streamdas.times import to_ns
from streamdas_services.reprocess.plan import ArchivePart

_STEP_S = 10


class Tally:
    def __init__(self, folder: Path, part: ArchivePart) -> None:
        self._path, self._part = folder / "parts" / f"{part.start_ns}.tally", part
        self._done_ns = 0

    def add(self, block: Block) -> None:
        before = self._done_ns // to_ns(_STEP_S)
        self._done_ns += (block.end_ns - block.start_ns) * self._part.owns(block.start_ns)
        if (steps := self._done_ns // to_ns(_STEP_S)) > before:
            with self._path.open("ab") as file:  # emptying it first would wait for the disk
                file.truncate(steps)


def tallied_s(folder: Path) -> int:
    return _STEP_S * sum(path.stat().st_size for path in folder.glob("parts/*.tally"))
