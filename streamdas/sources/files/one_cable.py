"""Files of the same time: other channels of one cable, repeats, or another cable."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.files.data_file import DataFile
from streamdas.times import NS_PER_S, iso

# A clock that steps back covers a little of the record twice. A second cable covers much of it.
_TWICE = 0.25
_COMPARED = 3
_WAY_OUT = "give each cable its own folder and store"


def join_channels(files: list[DataFile]) -> list[DataFile]:
    """In order of time, with miniSEED files of one time and different channels as one."""
    files = sorted(files, key=_in_order)
    groups: list[list[DataFile]] = []
    last_ns = 0
    for file in (file for file in files if file.file_format == "MSEED"):
        if not groups or file.start_ns >= last_ns:
            groups.append([])
        groups[-1].append(file)
        last_ns = max(last_ns, file.last_ns)
    joined = [file for file in files if file.file_format != "MSEED"]
    for first, *rest in groups:
        channels = frozenset(file.channels for file in (first, *rest))
        if len(channels) == 1:
            joined += [first, *rest]
            continue
        last_ns = max(file.last_ns for file in (first, *rest))
        companions = tuple(file.path for file in rest)
        joined.append(
            replace(first, last_ns=last_ns, channels=hash(channels), companions=companions)
        )
    return sorted(joined, key=_in_order)


def check_one_cable(files: list[DataFile], settings: SourceSettings) -> None:
    """Refuse files, in order of time, that would splice two cables into one stream."""
    overlaps: list[tuple[int, DataFile, DataFile]] = []
    furthest, covered_ns = None, 0
    for file in files:
        twice_ns = max(0, min(furthest.last_ns, file.last_ns) - file.start_ns) if furthest else 0
        covered_ns += file.last_ns - file.start_ns - twice_ns
        if furthest and twice_ns:
            overlaps.append((twice_ns, furthest, file))
        if furthest is None or file.last_ns > furthest.last_ns:
            furthest = file
    for twice_ns, one, other in overlaps:
        if one.channels != other.channels and twice_ns > 1e8 * min(one.length_s, other.length_s):
            raise _refusal(one, other, f"different channels, as two cables do: {_WAY_OUT}")
    if sum(twice_ns for twice_ns, *_ in overlaps) > _TWICE * covered_ns:
        for _, one, other in overlaps[:: max(1, len(overlaps) // _COMPARED)]:
            if _differ(one, other, settings):
                why = f"different samples, from two cables or a clock set back: {_WAY_OUT}"
                raise _refusal(one, other, why)
    turns = [(a, b) for a, b in pairwise(files) if a.channels != b.channels]
    if len(turns) > max(2, len(files) / 2, 1.4 * len({file.channels for file in files})):
        raise SourceError(
            f"{turns[0][0].path} and {turns[0][1].path} hold different channels, and the files go "
            f"on taking turns, as those of two cables do: {_WAY_OUT}"
        )


def _in_order(file: DataFile) -> tuple[int, int, str]:
    return file.start_ns, file.last_ns, str(file.path)


def _refusal(one: DataFile, other: DataFile, why: str) -> SourceError:
    return SourceError(f"{one.path} and {other.path} both cover {iso(other.start_ns)}, with {why}")


def _differ(one: DataFile, other: DataFile, settings: SourceSettings) -> bool:
    """Whether the samples at the later file's start are not those that the earlier has then."""
    ours, theirs = (_first_piece(file, other.start_ns, settings) for file in (one, other))
    if ours is None or theirs is None:
        return False
    rate_hz = ours.acquisition.rate_hz
    if abs(rate_hz / theirs.acquisition.rate_hz - 1) > 1e-3:
        return True
    row = round((theirs.start_ns - ours.start_ns) * rate_hz / NS_PER_S)
    rows = min(len(ours.data) - row, len(theirs.data), round(rate_hz))
    if row < 0 or rows < 2 or ours.data.shape[1] != theirs.data.shape[1]:
        return False
    pair = [np.nan_to_num(data[:rows].astype(float)) for data in (ours.data[row:], theirs.data)]
    a, b = ((data - data.mean(axis=0)).ravel() for data in pair)
    # A copy in another format or unit is still a repeat.
    return bool((a @ b) ** 2 < 0.9 * (a @ a) * (b @ b))


def _first_piece(file: DataFile, from_ns: int, settings: SourceSettings) -> Piece | None:
    try:
        return next(file.pieces(settings, from_ns), None)
    except SourceError:  # reported when its turn comes to be read
        return None
