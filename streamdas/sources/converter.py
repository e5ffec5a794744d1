"""One unbroken run of raw samples, turned into strain rate at the working rate."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block, Epoch
from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.dsp.clipping import find_clipped
from streamdas.dsp.decimate import decimate_inside, lowpass_taps
from streamdas.errors import SourceError
from streamdas.sources.piece import Acquisition
from streamdas.times import duration_ns, sample_index


class Conversion:
    """The arithmetic from one acquisition's samples to its epoch's. It holds no state."""

    def __init__(self, acquisition: Acquisition, settings: SourceSettings) -> None:
        self.acquisition = acquisition
        self._clip_level = settings.clip_level
        rate_hz, layout = acquisition.rate_hz, acquisition.layout
        self.factor = max(1, math.floor(rate_hz / settings.working_rate_hz + 1e-9))
        self._is_strain = acquisition.quantity == "strain"
        self.margin = len(lowpass_taps(self.factor)) // 2
        # A difference in time uses one earlier sample, and belongs between the two.
        self.lead = self.margin + self._is_strain
        self.shift_ns = -duration_ns(1, 2 * rate_hz) if self._is_strain else 0
        self._scale = (acquisition.scale or 1.0) * (float(rate_hz) if self._is_strain else 1.0)
        self._span = 0
        if acquisition.quantity == "velocity":
            layout = self._differenced(layout)
        quantity = acquisition.quantity or "strain_rate"
        self.epoch = Epoch(
            layout=layout,
            rate_hz=rate_hz / self.factor,
            calibrated=acquisition.scale is not None,
            acquisition=f"{quantity} at {rate_hz} Hz, scale {acquisition.scale or 1.0:.6g}",
        )

    def _differenced(self, layout: Layout) -> Layout:
        """Strain rate is the difference of velocity over the channels nearest one gauge apart."""
        if layout.channels > 1:
            self._span = max(1, round((layout.gauge_length_m or 0) / layout.spacing_m))
        if not 0 < self._span < layout.channels:
            raise SourceError("too few velocity channels to difference over the gauge length")
        near_m, far_m = layout.distances_m[: -self._span], layout.distances_m[self._span :]
        self._baselines_m = (far_m - near_m).astype(np.float32)
        return Layout((near_m + far_m) / 2, self._span * layout.spacing_m)

    def apply(
        self, raw: NDArray[Any], padding: tuple[int, int]
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """Strain rate and clip flags. `padding` counts the rows missing at the run's ends."""
        level = self._clip_level
        if level is None and raw.dtype.kind == "i":
            level = float(np.iinfo(raw.dtype).max)
        if self._is_strain:
            # Integers wrap here, which undoes a counter's rollover.
            raw = np.diff(raw, axis=0) if len(raw) > 1 else np.full(raw.shape, np.nan)
        samples = np.ascontiguousarray(raw, np.float32)
        clipped = find_clipped(samples, level)
        if any(padding):
            samples = np.pad(samples, (padding, (0, 0)), mode="reflect")
        data = decimate_inside(samples, self.factor, self._scale)
        if self._span:
            with np.errstate(invalid="ignore"):
                data = (data[:, self._span :] - data[:, : -self._span]) / self._baselines_m
            clipped = clipped[self._span :] | clipped[: -self._span]
        infinite = np.isinf(data)
        if infinite.any():
            data[infinite] = np.nan
        return data, clipped


class Run:
    """Collects contiguous raw samples and gives blocks of one second, on the grid of time."""

    def __init__(self, conversion: Conversion, start_ns: int, skip_until_ns: int | None) -> None:
        self._conversion = conversion
        self._rate_hz = conversion.acquisition.rate_hz
        self._start_ns = start_ns
        self._first = sample_index(start_ns + conversion.shift_ns, self._rate_hz)
        self._buffer: list[NDArray[Any]] = []
        self._buffer_first = self._end = self._first
        self._next_output = -(-self._first // conversion.factor)
        if skip_until_ns is not None:
            published = sample_index(skip_until_ns, conversion.epoch.rate_hz)
            self._next_output = max(self._next_output, published)

    @property
    def end_ns(self) -> int:
        """When the next raw sample is due."""
        return self._start_ns + duration_ns(self._end - self._first, self._rate_hz)

    def extend(self, raw: NDArray[Any]) -> Iterator[Block]:
        self._buffer.append(raw)
        self._end += len(raw)
        conversion = self._conversion
        step = conversion.epoch.samples(1.0)
        while True:
            end = (self._next_output // step + 1) * step
            if (end - 1) * conversion.factor + conversion.margin >= self._end:
                return
            yield self._emit(end)

    def finish(self) -> Iterator[Block]:
        """The rest, with the run's end mirrored under the filter."""
        step = self._conversion.epoch.samples(1.0)
        last = -(-self._end // self._conversion.factor)
        while self._next_output < last:
            yield self._emit(min((self._next_output // step + 1) * step, last))

    def _emit(self, end_output: int) -> Block:
        conversion, epoch = self._conversion, self._conversion.epoch
        centre = self._next_output * conversion.factor
        low = centre - conversion.lead
        high = (end_output - 1) * conversion.factor + conversion.margin + 1
        raw = self._take(max(low, self._first), min(high, self._end))
        before = max(self._first - low, 0)
        if len(raw) == 1:  # a lone sample of strain has no difference, and stays one row
            before -= conversion.lead - conversion.margin
        data, clipped = conversion.apply(raw, (before, max(high - self._end, 0)))
        self._next_output = end_output
        offset_ns = duration_ns(centre - self._first, self._rate_hz) + conversion.shift_ns
        return Block(
            data=data,
            start_ns=self._start_ns + offset_ns,
            rate_hz=epoch.rate_hz,
            layout=epoch.layout,
            calibrated=epoch.calibrated,
            clipped=clipped,
            acquisition=epoch.acquisition,
        )

    def _take(self, low: int, high: int) -> NDArray[Any]:
        """Rows by sample number, forgetting all before them. A view, if one piece holds them."""
        while self._buffer_first + len(self._buffer[0]) <= low:
            self._buffer_first += len(self._buffer.pop(0))
        parts, first = [], self._buffer_first
        for piece in self._buffer:
            if first < high:
                parts.append(piece[max(low - first, 0) : high - first])
            first += len(piece)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
