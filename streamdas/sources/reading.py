"""Blocks from files, or from another library's objects."""

import logging
from collections.abc import Iterator
from os import PathLike
from typing import Any, TypedDict, Unpack

from streamdas.block import Block
from streamdas.config import SourceSettings
from streamdas.config.file import validate_settings
from streamdas.config.source import Quantity
from streamdas.sources import memory
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.files import scanning

log = logging.getLogger(__name__)

_SETTINGS = {"rate_hz": "sample_rate_hz", "spacing_m": "channel_spacing_m"}
_SETTINGS |= {name: name for name in ("gauge_length_m", "quantity", "scale")}


class About(TypedDict, total=False):
    """What a source may not say of itself."""

    rate_hz: float
    spacing_m: float
    start: Any
    gauge_length_m: float
    quantity: Quantity
    scale: float


def read_blocks(
    *paths: Any, settings: SourceSettings | None = None, **about: Unpack[About]
) -> Iterator[Block]:
    """Data as the services would get it: strain rate at the working rate, a second at a time.

    Parameters
    ----------
    *paths
        Files and folders. Or, in order of time: DASCore Patches or Spools, ObsPy Streams, xarray
        or xdas arrays, or one NumPy array `[time, channel]`.
    settings : SourceSettings, optional
        What the data leaves unsaid, and the working rate in hertz.
    rate_hz, spacing_m : float, optional
        For what has no times or distances of its own.
    start : str, datetime or numpy.datetime64, optional
        The time of the first sample, for what has no dates. Unset: 1970-01-01.
    gauge_length_m, quantity, scale : optional
        As the settings of those names. `scale=1` says that the samples are in SI units.

    Raises
    ------
    TypeError
        For anything else.
    streamdas.SourceError
        At bad data.

    Examples
    --------
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).standard_normal((200, 3))
    >>> [block.data.shape for block in read_blocks(noise, rate_hz=100, spacing_m=4)]
    [(100, 3), (100, 3)]
    """
    settings = settings_with(settings, about)
    if all(isinstance(one, str | PathLike) for one in paths):
        return scanning.read_blocks(*paths, settings=settings)
    for one in paths:
        if isinstance(one, str | PathLike):
            raise TypeError("paths cannot be read together with data in memory")
        if memory.kind_of(one) is None:
            raise TypeError(f"cannot read a {type(one).__name__}: give {memory.ACCEPTED}")
        if memory.kind_of(one) == "array" and len(paths) > 1:
            raise TypeError("NumPy arrays have no times of their own: join them into one")
    return _from_memory(paths, settings, memory.time_ns(about.get("start", 0)))


def settings_with(settings: SourceSettings | None, about: About) -> SourceSettings:
    if unknown := sorted(about.keys() - {*_SETTINGS, "start"}):
        raise TypeError(f"there is no option {unknown[0]}: they are start, {', '.join(_SETTINGS)}")
    given = {
        _SETTINGS[name]: value if name == "quantity" else float(value)  # type: ignore[arg-type]
        for name, value in about.items()
        if name != "start" and value is not None
    }
    kept = (settings or SourceSettings()).model_dump(exclude_unset=True)
    return validate_settings({"source": kept | given}).source


def _from_memory(
    sources: tuple[Any, ...], settings: SourceSettings, start_ns: int
) -> Iterator[Block]:
    timeline, said = Timeline(settings), set[str]()
    records = (one for source in sources for one in memory.records_in(source, settings, start_ns))
    for piece in (piece for record in records for piece in record.pieces(settings)):
        for note in sorted({*piece.acquisition.assumed} - said):
            log.warning("%s", note)
            said.add(note)
        yield from (item for item in timeline.push(piece) if isinstance(item, Block))
    yield from (item for item in timeline.finish() if isinstance(item, Block))
