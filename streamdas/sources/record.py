"""A file's array with its axes and labels, as both file readers describe it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.cable import Layout
from streamdas.config.source import Quantity
from streamdas.errors import SourceError
from streamdas.sources.piece import Acquisition, Piece
from streamdas.times import NS_PER_S, duration_ns, exact_rate

_PIECE_SAMPLES = 16_000_000  # bounds memory, whatever the size of the file


@dataclass(frozen=True, eq=False)
class Record:
    times_ns: NDArray[np.int64]
    distances_m: NDArray[np.float64]
    gauge_length_m: float | None
    quantity: Quantity | None
    scale: float | None
    read: Callable[[int, int], NDArray[Any]]
    """The `[time, channel]` samples between two rows."""

    def pieces(self) -> Iterator[Piece]:
        """The samples in order of time and distance, cut wherever the time axis jumps."""
        if len(self.times_ns) < 2:
            raise SourceError("it holds fewer than two samples in time")
        steps_ns = np.diff(self.times_ns)
        step_ns = float(np.median(steps_ns))
        if step_ns <= 0:
            raise SourceError("its times do not increase")
        regular = np.abs(steps_ns - step_ns) < step_ns / 2
        order = slice(None, None, -1 if self.distances_m[0] > self.distances_m[-1] else 1)
        acquisition = Acquisition(
            Layout(self.distances_m[order], self.gauge_length_m),
            exact_rate(float(steps_ns[regular].mean()) / NS_PER_S),
            self.quantity,
            self.scale,
        )
        rows = max(1, _PIECE_SAMPLES // len(self.distances_m))
        edges = [0, *(np.flatnonzero(~regular) + 1).tolist(), len(self.times_ns)]
        for first, end in pairwise(edges):
            for low in range(first, end, rows):
                data = self.read(low, min(low + rows, end))[:, order]
                if data.dtype.kind not in "iuf":
                    raise SourceError(f"its samples are of type {data.dtype}, not real numbers")
                offset_ns = duration_ns(low - first, acquisition.rate_hz)
                yield Piece(data, int(self.times_ns[first]) + offset_ns, acquisition)


def check_axes(dims: tuple[str, ...]) -> None:
    if sorted(dims) != ["distance", "time"]:
        raise SourceError(f"its axes are {', '.join(dims)}; time and distance are needed")


def positive(value: Any) -> float | None:
    """An attribute as a number, if it is a usable one."""
    number = float(value) if isinstance(value, int | float | np.number) else np.nan
    return number if 0 < number < np.inf else None
