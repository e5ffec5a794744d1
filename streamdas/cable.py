"""Where the channels are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.shown import Brief

PLACE_M = 25.0
"""The length of cable that counts as one place in the soil's results."""


@dataclass(frozen=True, eq=False)
class Layout(Brief):
    """The distance of every channel along the fibre, and the gauge length if it is known.

    Parameters
    ----------
    distances_m
        Each channel's distance along the fibre, in metres and rising.
    gauge_length_m
        The length of fibre over which a channel averages strain, in metres.

    Examples
    --------
    >>> layout = Layout.regular(100, spacing_m=4.0, gauge_length_m=10.0)
    >>> layout.channels, float(layout.distances_m[-1])
    (100, 396.0)
    """

    distances_m: NDArray[np.float64]
    gauge_length_m: float | None = None

    def __post_init__(self) -> None:
        distances_m = np.array(self.distances_m, dtype=np.float64)
        if distances_m.ndim != 1 or distances_m.size == 0:
            raise ValueError("a layout needs one distance for each of at least one channel")
        if not np.isfinite(distances_m).all() or (np.diff(distances_m) <= 0).any():
            raise ValueError("channel distances must be finite and increasing")
        if self.gauge_length_m is not None and not 0 < self.gauge_length_m < np.inf:
            raise ValueError(f"the gauge length must be positive, not {self.gauge_length_m}")
        distances_m.flags.writeable = False
        object.__setattr__(self, "distances_m", distances_m)

    @classmethod
    def regular(
        cls,
        channels: int,
        spacing_m: float,
        *,
        start_m: float = 0.0,
        gauge_length_m: float | None = None,
    ) -> Layout:
        """Evenly spaced channels."""
        return cls(start_m + spacing_m * np.arange(channels, dtype=np.float64), gauge_length_m)

    @property
    def channels(self) -> int:
        return len(self.distances_m)

    @property
    def spacing_m(self) -> float:
        """The median distance between neighbours; NaN for a single channel."""
        return float(np.median(np.diff(self.distances_m))) if self.channels > 1 else float("nan")

    def groups(self, length_m: float) -> NDArray[np.int64]:
        """Channel edges that cut the cable into stretches of `length_m`, none of them empty.

        Stretch i holds channels `edges[i]:edges[i + 1]`.
        """
        stretch = np.floor((self.distances_m - self.distances_m[0]) / length_m + 1e-9)
        return np.concatenate([[0], np.flatnonzero(np.diff(stretch)) + 1, [self.channels]])

    def centres_m(self, edges: NDArray[np.int64]) -> NDArray[np.float64]:
        """The middle of each stretch between channel edges."""
        return (self.distances_m[edges[:-1]] + self.distances_m[edges[1:] - 1]) / 2

    def _in_brief(self) -> str:
        gauge = f", gauge {self.gauge_length_m:g} m" if self.gauge_length_m else ""
        first_m, last_m = self.distances_m[[0, -1]]
        return f"{self.channels} channels from {first_m:g} to {last_m:g} m{gauge}"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Layout)
            and self.gauge_length_m == other.gauge_length_m
            and np.array_equal(self.distances_m, other.distances_m)
        )

    def __hash__(self) -> int:
        return hash((self.distances_m.tobytes(), self.gauge_length_m))
