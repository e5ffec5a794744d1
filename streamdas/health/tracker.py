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
from streamdas.health.quality import (
    PEAK,
    POWER,
    SHARED,
    Status,
    are_uncoupled,
    classify,
    moments,
    spikes,
)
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
            "power": np.full((_MEMORY_S, channels), np.nan, np.float32),
            "shared": np.full((REPORT_S, channels), np.nan, np.float32),
            "spiked": np.zeros((_MEMORY_S, channels), bool),
            "seconds": np.full(_MEMORY_S, -(2**62)),
            "clipped_second": np.full(channels, -(2**62)),
        }

    def process(self, block: Block) -> Iterator[Level | Report]:
        for part in on_grid(block, self._step):
            second = part.first_index // self._step
            self._state["clipped_second"][part.clipped] = second
            span = (second * self._step, (second + 1) * self._step)
            if not (is_whole := len(part.data) == self._step):
                self._ring.write(part)
            if is_whole or self._ring.is_whole(*span):
                found = moments((part if is_whole else self._ring.peek(*span)).data)
                self._state["power"][second % _MEMORY_S] = found[POWER]
                self._state["shared"][second % REPORT_S] = found[SHARED]
                self._state["spiked"][second % _MEMORY_S] = spikes(found[PEAK], self._settings)
                self._state["seconds"][second % _MEMORY_S] = second
                yield Level(self._time_ns(second), np.sqrt(found[POWER]))
                if (second + 1) % REPORT_S == 0:
                    yield from self.report()

    def report(self) -> Iterator[Report]:
        """As of the last whole second, if there has been one."""
        seconds, power = self._state["seconds"], self._state["power"]
        if (now := int(seconds.max())) < 0:
            return
        minute, lately = seconds > now - _MEMORY_S, seconds > now - REPORT_S
        rms, recent_rms = (
            np.sqrt(nan_mean(power[some], 0), dtype=float) for some in (minute, lately)
        )
        shared = nan_mean(self._state["shared"][seconds[lately] % REPORT_S], 0)
        status = classify(rms, self._state["spiked"][minute].sum(axis=0) >= 2, self._settings)
        clipped = self._state["clipped_second"] > now - _STAYS_CLIPPED_S
        status[clipped] = Status.CLIPPED
        status[~(recent_rms > 0) & ~clipped] = Status.DEAD
        with np.errstate(divide="ignore", invalid="ignore"):
            coherence = shared / (recent_rms * np.roll(recent_rms, -1))
        is_loose = are_uncoupled(power[minute], coherence, self._epoch)
        status[is_loose & (status == Status.OK)] = Status.UNCOUPLED
        yield Report(self._time_ns(now + 1), rms, status, recent_rms, coherence)

    def refill(self, block: Block) -> None:
        """Take again a block from before `save`, which may hold part of a second."""
        for part in on_grid(block, self._step):
            self._ring.write(part)

    def save(self) -> Arrays:
        return {name: array.copy() for name, array in self._state.items()}

    def restore(self, saved: Arrays) -> None:
        if "moments" in saved:  # the first release kept a minute of them all
            seconds, kept = saved["seconds"], saved["moments"].astype(np.float32)
            recent = (seconds.max() - (seconds.max() - np.arange(REPORT_S)) % REPORT_S) % _MEMORY_S
            saved = saved | {"power": kept[:, POWER], "shared": kept[recent, SHARED]}
        self._state = {name: saved[name].copy() for name in self._state}

    def _time_ns(self, second: int) -> int:
        return duration_ns(second * self._step, self._epoch.rate_hz)
