"""The disk, memory and processor that a cable will take on this machine."""

import math
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

from streamdas.block import Block
from streamdas.config import Settings
from streamdas.dsp.ring import on_grid
from streamdas.events.detection.detector import Detector
from streamdas.health.tracker import HealthTracker
from streamdas.noise.stacker import Stacker

_TIMED_S = 60.0
_RECORD_S = 90.0  # of an ordinary local earthquake


def disk_needs(block: Block, settings: Settings, folder: Path) -> dict[str, str]:
    second_bytes, noise = 4 * block.layout.channels * float(block.rate_hz), settings.noise
    stacker, spool_bytes = Stacker(block.epoch, settings), settings.transport.spool_max_gb * 1e9
    stack_bytes = (math.ceil(noise.span_s / noise.substack_s) + 1) * stacker.substack_bytes
    free_bytes, event_bytes = shutil.disk_usage(folder).free, _RECORD_S * second_bytes
    retention = settings.retention
    room = min(retention.max_gb * 1e9, free_bytes - retention.min_free_gb * 1e9) - stack_bytes
    memory = _size(stacker.memory_bytes)
    hours = min(spool_bytes / second_bytes / 3600, 24)
    return {
        "Disk for the spool": f"{_size(3600 * second_bytes)} an hour; it holds {hours:.2g} hours",
        "Disk for the noise stacks": f"{_size(stack_bytes)}, with {memory} of memory",
        "Disk for an earthquake": f"{_size(event_bytes)} for {_RECORD_S:.0f} s of waveforms",
        "Disk free": f"{_size(free_bytes)}: within retention.max_gb, "
        + (
            f"room for {room // event_bytes:.0f} earthquakes"
            if room > 0
            else "too little for the stacks"
        ),
    }


def cpu_needs(block: Block, settings: Settings, reading_share: float | None) -> str:
    """Timed on the sample, so it is only as steady as the machine is quiet."""
    epoch = block.epoch
    part = block.cut(block.first_index, block.first_index + epoch.samples(_TIMED_S))
    parts, seconds = list(on_grid(part, epoch.samples(1.0))), len(part.data) / float(part.rate_hz)
    window_s = min(settings.noise.short_window_s, settings.noise.window_s)

    def detect() -> None:
        detector = Detector(epoch, settings)
        for one in parts:
            detector.process(one)

    def watch() -> None:
        tracker = HealthTracker(epoch, settings.health)
        for one in parts:
            list(tracker.process(one))

    def correlate() -> None:
        stacker = Stacker(epoch, settings, window_s)
        for one in parts:
            list(stacker.process(one, []))
        list(stacker.finish([]))

    # The noise service has a detector of its own.
    shares = {"detection": 2 * _cpu_s(detect) / seconds, "health": _cpu_s(watch) / seconds}
    shares |= {"noise": _cpu_s(correlate) / seconds} if seconds >= 1.5 * window_s else {}
    shares |= {} if reading_share is None else {"reading": reading_share}
    each = ", ".join(f"{name} {100 * share:.2g} %" for name, share in shares.items())
    total, cores = sum(shares.values()), os.cpu_count() or 1
    verdict = "" if total < cores / 2 else ". That leaves too little for an earthquake"
    return f"{100 * total:.2g} % of one core, of {cores}, between earthquakes ({each}){verdict}"


def _cpu_s(work: Callable[[], None]) -> float:
    work()  # the first time also compiles
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def _size(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.3g} MB"
