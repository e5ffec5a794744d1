"""The level and status of every channel, through time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch
from streamdas.config import HealthSettings
from streamdas.dsp.ring import RingBuffer, on_grid
from streamdas.dsp.statistics import nan_mean
from streamdas.health.quality import PEAK, POWER, SHARED, Status, classify, moments, spikes
from streamdas.times import duration_ns

REPORT_S = 10
_MEMORY_S = 60
_STAYS_CLIPPED_S = 600  # long enough for someone to see it


@dataclass(frozen=True, eq=False)
class Level:
    """Each channel's RMS in the second that starts at `time_ns`."""

    time_ns: int
    rms: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Report:
    """Each channel in the minute up to `time_ns`."""

    time_ns: int
    rms: NDArray[np.float64]
    status: NDArray[np.uint8]
    recent_rms: NDArray[np.float64]
    """Since the report before."""
    recent_coherence: NDArray[np.float64]
    """The correlation with the next channel, since the report before."""


class HealthTracker:
    """Measures every whole second, and reports on a grid of `REPORT_S`."""

    def __init__(self, epoch: Epoch, settings: HealthSettings) -> None:
        self._epoch, self._settings = epoch, settings
        self._step, channels = epoch.samples(1.0), epoch.layout.channels
        self._ring = RingBuffer(epoch, self._step)
        self._state: Arrays = {
            "moments": np.full((_MEMORY_S, 3, channels), np.nan),
            "spiked": np.zeros((_MEMORY_S, channels), bool),
            "seconds": np.full(_MEMORY_S, -(2**62)),
            "clipped_second": np.full(channels, -(2**62)),
        }

    def process(self, block: Block) -> Iterator[Level | Report]:
        for part in on_grid(block, self._step):
            self._ring.write(part)
            second = part.first_index // self._step
            self._state["clipped_second"][part.clipped] = second
            span = (second * self._step, (second + 1) * self._step)
            if self._ring.is_whole(*span):
                found = moments(self._ring.peek(*span).data)
                self._state["moments"][second % _MEMORY_S] = found
                self._state["spiked"][second % _MEMORY_S] = spikes(found[PEAK], self._settings)
                self._state["seconds"][second % _MEMORY_S] = second
                yield Level(self._time_ns(second), np.sqrt(found[POWER]))
                if (second + 1) % REPORT_S == 0:
                    yield from self.report()

    def report(self) -> Iterator[Report]:
        """As of the last whole second, if there has been one."""
        seconds, held = self._state["seconds"], self._state["moments"]
        if (now := int(seconds.max())) < 0:
            return
        minute = seconds > now - _MEMORY_S
        recent = nan_mean(held[seconds > now - REPORT_S], 0)
        rms = np.sqrt(nan_mean(held[minute, POWER], 0))
        status = classify(rms, self._state["spiked"][minute].sum(axis=0) >= 2, self._settings)
        clipped = self._state["clipped_second"] > now - _STAYS_CLIPPED_S
        status[clipped] = Status.CLIPPED
        status[~(recent[POWER] > 0) & ~clipped] = Status.DEAD
        with np.errstate(divide="ignore", invalid="ignore"):
            coherence = recent[SHARED] / np.sqrt(recent[POWER] * np.roll(recent[POWER], -1))
        yield Report(self._time_ns(now + 1), rms, status, np.sqrt(recent[POWER]), coherence)

    def refill(self, block: Block) -> None:
        """Take again a block from before `save`, which may hold part of a second."""
        for part in on_grid(block, self._step):
            self._ring.write(part)

    def save(self) -> Arrays:
        return {name: array.copy() for name, array in self._state.items()}

    def restore(self, saved: Arrays) -> None:
        self._state = {name: saved[name].copy() for name in self._state}

    def _time_ns(self, second: int) -> int:
        return duration_ns(second * self._step, self._epoch.rate_hz)
