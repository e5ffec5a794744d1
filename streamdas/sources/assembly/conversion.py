"""From raw samples to strain rate at the working rate."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.dsp.clipping import find_clipped
from streamdas.dsp.decimate import decimate_inside, lowpass_taps
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Acquisition
from streamdas.times import duration_ns


class Conversion:
    """The arithmetic from one acquisition's samples to its epoch's. It holds no state."""

    def __init__(self, acquisition: Acquisition, settings: SourceSettings) -> None:
        self.acquisition = acquisition
        self._clip_level = settings.clip_level
        self._working_rate_hz = settings.working_rate_hz
        rate_hz, self._layout = acquisition.rate_hz, acquisition.layout
        self.factor = self._factor(rate_hz)
        self._is_strain = acquisition.quantity == "strain"
        self.margin = len(lowpass_taps(self.factor)) // 2
        # A difference in time uses one earlier sample, and belongs between the two.
        self.lead = self.margin + self._is_strain
        self.shift_ns = -duration_ns(1, 2 * rate_hz) if self._is_strain else 0
        self._scale = (acquisition.scale or 1.0) * (float(rate_hz) if self._is_strain else 1.0)
        self._span = 0
        if acquisition.quantity == "velocity":
            self._layout = self._differenced(self._layout)
        self.epoch = self.epoch_at(rate_hz)

    def epoch_at(self, rate_hz: Fraction) -> Epoch:
        """The epoch that this acquisition would have at a raw rate."""
        about = self.acquisition
        label = f"{about.quantity or 'strain_rate'} at {rate_hz} Hz, scale {about.scale or 1.0:.6g}"
        return Epoch(
            layout=self._layout,
            rate_hz=rate_hz / self._factor(rate_hz),
            calibrated=about.scale is not None,
            acquisition=f"{label}, from {about.upstream}" if about.upstream else label,
        )

    def _factor(self, rate_hz: Fraction) -> int:
        return max(1, math.floor(float(rate_hz) / self._working_rate_hz + 1e-9))

    def _differenced(self, layout: Layout) -> Layout:
        """Strain rate is the difference of velocity over the channels nearest one gauge apart."""
        if layout.channels > 1:
            self._span = max(1, round((layout.gauge_length_m or 0) / layout.spacing_m))
        if not 0 < self._span < layout.channels:
            raise SourceError("too few velocity channels to difference over the gauge length")
        near_m, far_m = layout.distances_m[: -self._span], layout.distances_m[self._span :]
        self._baselines_m = (far_m - near_m).astype(np.float32)
        # Across a break in the distances the difference is of no one gauge.
        self._baselines_m[self._baselines_m > 2 * self._span * layout.spacing_m] = np.nan
        return Layout((near_m + far_m) / 2, self._span * layout.spacing_m)

    def apply(
        self, raw: NDArray[Any], padding: tuple[int, int]
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """Strain rate and clip flags. `padding` counts the rows missing at the run's ends."""
        with np.errstate(invalid="ignore", over="ignore"):
            samples, clipped = self._rates(raw)
        data = decimate_inside(samples, self.factor, self._scale, padding)
        if self._span:
            with np.errstate(invalid="ignore"):
                data = (data[:, self._span :] - data[:, : -self._span]) / self._baselines_m
        infinite = np.isinf(data)
        if infinite.any():
            data[infinite] = np.nan
        return data, self.spread(clipped)

    def spread(self, clipped: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Flags of the raw channels as flags of the channels made from them."""
        return clipped[self._span :] | clipped[: -self._span] if self._span else clipped

    def _rates(self, raw: NDArray[Any]) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """The samples, differenced in time if they are strain, and their clip flags."""
        level, is_float = self._clip_level, raw.dtype.kind == "f"
        if self._is_strain and not is_float:
            raw = raw.astype(f"i{raw.itemsize}", copy=False)
        if level is None and raw.dtype.kind == "i":
            level = float(np.iinfo(raw.dtype).max)
        if not self._is_strain:
            samples = np.ascontiguousarray(raw, np.float32)
            return samples, find_clipped(samples, level)
        # Integers wrap here, which undoes a counter's rollover: only their steps can clip.
        steps = np.diff(raw, axis=0) if len(raw) > 1 else np.full(raw.shape, np.nan)
        samples = np.ascontiguousarray(steps, np.float32)
        if is_float:
            return samples, find_clipped(raw.astype(np.float32, copy=False), level)
        return samples, find_clipped(samples, level)
