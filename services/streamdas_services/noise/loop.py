"""The noise service: rolling cross-coherence stacks.

It has a detector of its own, so that it waits for no other service and can run on another host.
"""

import hashlib
import logging
import math
import os
from collections.abc import Iterable

import numpy as np

from streamdas.arrays import Arrays, nested, part
from streamdas.block import Block, Epoch
from streamdas.config import Settings
from streamdas.events.detection.detector import Detection, Detector, Shaking
from streamdas.geometry import place_channels
from streamdas.metrics.line_protocol import line
from streamdas.noise.stacker import Span, Stacker, SubStack
from streamdas.store.alerting import outbox
from streamdas.store.ground.stacks import Series, read_substack, write_substack
from streamdas.times import to_ns
from streamdas_services.noise.change import ChangeMeter
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.first_start import compile_detector
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_NICENESS = 5  # detection comes first
_OPEN = -1


def run(service: Service) -> None:
    compile_detector(service)
    if not service.job.replay:
        os.nice(_NICENESS)
    Consumer(service, Stacking).run()


class Stacking:
    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        self._epoch = epoch
        self._database, self._settings = service.database, service.settings
        self._detector = Detector(epoch, service.settings)
        self._shaking: dict[int, int | None] = {}
        if saved is not None:
            self._detector.restore(part("detector", saved))
            spans = saved["shaking"].tolist()
            self._shaking = {start: None if end == _OPEN else end for start, end in spans}
        self._stackers: dict[Series, Stacker] = {}
        self._meter = ChangeMeter(service)

    @property
    def needed_from_ns(self) -> int:
        return min(stacker.needed_from_ns for stacker in self._stackers.values())

    def process(self, block: Block) -> None:
        self._note(self._detector.process(block))
        self.refill(block)

    def refill(self, block: Block) -> None:
        if not self._stackers:
            self._begin(block.start_ns)
        for series, stacker in self._stackers.items():
            self._write(series, stacker.process(block, self._spans()))
        full, *short = self._stackers
        if short and self._stackers[full].has_substack:
            del self._stackers[short[0]]

    def finish(self) -> None:
        self._note(self._detector.finish())
        for series, stacker in self._stackers.items():
            self._write(series, stacker.finish(self._spans()))
        self._meter.finish()

    def save(self) -> Arrays:
        oldest_ns = self.needed_from_ns - to_ns(2)
        self._shaking = {at: end for at, end in self._spans() if end is None or end > oldest_ns}
        spans = [(start, _OPEN if end is None else end) for start, end in self._spans()]
        return nested("detector", self._detector.save()) | {"shaking": np.array(spans, np.int64)}

    def _begin(self, time_ns: int) -> None:
        """Short windows stand in until full ones have made a sub-stack."""
        noise = self._settings.noise
        straight = place_channels(self._settings.cable, self._epoch.layout, quiet=True).straight
        for window_s in dict.fromkeys([noise.window_s, min(noise.short_window_s, noise.window_s)]):
            recipe = _recipe(self._settings, window_s, straight)
            series = Series(self._epoch.epoch_id, recipe, window_s, window_s < noise.window_s)
            stacker = self._stackers[series] = Stacker(
                self._epoch, self._settings, window_s, straight
            )
            if not series.is_short:
                disk_bytes = (
                    math.ceil(noise.span_s / noise.substack_s) + 1
                ) * stacker.substack_bytes
                message = "the noise stacks need %.0f MB of memory and %.0f MB of disk"
                log.info(message, stacker.memory_bytes / 1e6, disk_bytes / 1e6)
            if (substack := read_substack(self._database, series, time_ns)) is not None:
                stacker.resume(substack)
                if not stacker.is_full(substack):
                    self._meter.hold(series, substack)
                break

    def _write(self, series: Series, substacks: Iterable[SubStack]) -> None:
        database, full = self._database, next(iter(self._stackers.values()))
        for substack in substacks:
            if series.is_short and full.has_substack:
                return
            tags = {"cable": database.cable, "window": f"{series.window_s:g}s"}
            point = line("noise", tags, {"windows": substack.windows}, substack.start_ns)
            outbox.enqueue(database, [point], is_result=False)  # first: a restart may skip the rest
            self._keep(series, substack, self._stackers[series].is_full(substack))

    def _keep(self, series: Series, substack: SubStack, is_full: bool) -> None:
        self._meter.offer(series, substack, is_full)
        self._store(series, substack)

    def _store(self, series: Series, substack: SubStack) -> None:
        write_substack(self._database, series, substack, to_ns(self._settings.noise.span_s))

    def _note(self, found: list[Detection | Shaking]) -> None:
        self._shaking |= {one.start_ns: one.end_ns for one in found if isinstance(one, Shaking)}

    def _spans(self) -> list[Span]:
        return list(self._shaking.items())


def _recipe(settings: Settings, window_s: float, straight: Iterable[slice]) -> str:
    # Without defaults, so that a setting added later leaves stored sub-stacks as they are.
    unused = {"preset", "span_s", "window_s", "short_window_s"}
    text = settings.noise.model_dump_json(exclude=unused, exclude_defaults=True)
    sections = [(one.start, one.stop) for one in straight if settings.noise.straight_only]
    return hashlib.sha256(f"{window_s} {text} {sections}".encode()).hexdigest()[:8]
