"""The places and frequency bands at which amplification is measured."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.config import AmplificationSettings

_TOP_HZ = 30.0
_FLAT_SHARE_OF_RATE = 0.4
# Bands are even in ln(f + 1 Hz): 0.3 octaves wide, but never too narrow for a 12 s window.
_KNEE_HZ = 1.0
_BAND_STEP = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    channel_edges: NDArray[np.int64]
    """Place i is the median of channels `channel_edges[i]:channel_edges[i + 1]`."""
    distance_m: NDArray[np.float64]
    spacing_m: float
    slot: NDArray[np.int64]
    """Each place's index on an even grid, which has holes where the layout has."""
    edges_hz: NDArray[np.float64]
    share: NDArray[np.float64]
    """Each band's share of `band_hz`: 0 for those above it."""

    @classmethod
    def of(cls, epoch: Epoch, settings: AmplificationSettings) -> Self:
        layout = epoch.layout
        step_m = layout.spacing_m if layout.channels > 1 else settings.stack_m
        # A whole number of channels, or the noise of the stack would alternate between places.
        spacing_m = step_m * max(1, round(settings.stack_m / step_m))
        slot = (layout.distances_m - layout.distances_m[0] + step_m / 2) // spacing_m
        slot, first = np.unique(slot.astype(np.int64), return_index=True)
        channel_edges = np.append(first, layout.channels)
        edges_hz = _band_edges_hz(settings.band_hz, _FLAT_SHARE_OF_RATE * float(epoch.rate_hz))
        width_hz = np.diff(edges_hz) * (edges_hz[1:] < settings.band_hz[1] * (1 + 1e-9))
        return cls(
            channel_edges=channel_edges,
            distance_m=layout.centres_m(channel_edges),
            spacing_m=spacing_m,
            slot=slot,
            edges_hz=edges_hz,
            share=width_hz / (width_hz.sum() or 1),
        )

    @property
    def frequency_hz(self) -> NDArray[np.float64]:
        return (self.edges_hz[:-1] + self.edges_hz[1:]) / 2

    @property
    def band_hz(self) -> tuple[float, float]:
        """`band_hz`, as far as the sample rate carries it."""
        return float(self.edges_hz[0]), float(self.edges_hz[np.count_nonzero(self.share)])


def _band_edges_hz(band_hz: tuple[float, float], limit_hz: float) -> NDArray[np.float64]:
    low, high, top, limit = np.log(np.array([*band_hz, _TOP_HZ, limit_hz]) + _KNEE_HZ)
    high = min(high, limit)
    if high <= low:
        return np.array(band_hz[:1])
    inside = np.linspace(low, high, math.ceil((high - low) / _BAND_STEP) + 1)
    above = np.arange(high + _BAND_STEP, min(top, limit), _BAND_STEP)
    return np.exp(np.concatenate([inside, above])) - _KNEE_HZ
