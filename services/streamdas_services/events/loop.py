"""Each block through the detector, and each earthquake into the catalogue."""

import json
import logging
from dataclasses import asdict

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch
from streamdas.dsp.ring import RingBuffer, on_grid
from streamdas.events.detection.detector import (
    BEFORE_ONSET_S,
    LATEST_LISTING_S,
    Detection,
    Detector,
    Shaking,
)
from streamdas.metrics.event_points import event_line
from streamdas.store.alerting import outbox
from streamdas.store.earthquakes import events, growing_records, steps
from streamdas.times import iso, to_ns
from streamdas_services.events.quiet import QuietMoments
from streamdas_services.events.recording import Recording
from streamdas_services.events.writer import InlineWriter, ThreadWriter
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.first_start import compile_detector
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_SPARE_S = 35.0  # an event may close only after a short gap has passed


def run(service: Service) -> None:
    compile_detector(service)
    Consumer(service, Recorder if service.job.replay else LiveRecorder).run()


class Recorder:
    _Writer = InlineWriter

    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        self._database, self._epoch = service.database, epoch
        self._detector = Detector(epoch, service.settings)
        rows = epoch.samples(BEFORE_ONSET_S + LATEST_LISTING_S + _SPARE_S)
        self._ring, self.writer = RingBuffer(epoch, rows), self._Writer(service.database)
        self._recordings: dict[int, Recording] = {}  # by onset
        interval_s = service.settings.softening.noise_interval_s
        self._quiet = QuietMoments(epoch, interval_s, self._ring, self.writer)
        self._now_ns = 0
        self._shaken_ns = int(saved["shaken_ns"]) if saved and "shaken_ns" in saved else 0
        growing_records.discard_all(self._database.folder)
        if saved is not None and self._detector.restore(saved):
            closing = [Detection(**one) for one in json.loads(saved["closing"].tobytes())]
            for detection in (*closing, *self._detector.under_way):
                self._follow(detection)
        else:
            # The analysis service raises `analysis_failed` for each.
            for event in steps.open_events(self._database):
                events.fail_event(self._database, event, "a restart interrupted its recording")
        if self._detector.blind_reason:
            log.warning("no earthquake can be detected: %s", self._detector.blind_reason)
        channels = epoch.layout.channels
        log.info(
            "%d channels at %g Hz; the event buffer needs %.0f MB of memory, and a minute of "
            "waveforms %.0f MB of disk",
            *(channels, epoch.rate_hz, 4e-6 * rows * channels, 4e-6 * epoch.samples(60) * channels),
        )

    @property
    def needed_from_ns(self) -> int:
        starts_ns = [one.onset_ns - to_ns(BEFORE_ONSET_S) for one in self._closing()]
        starts_ns += [self._quiet.needed_from_ns(self._now_ns)] if self._now_ns else []
        return min([self._detector.needed_from_ns, *starts_ns])

    def process(self, block: Block) -> None:
        self.writer.check()
        for part in on_grid(block, self._epoch.samples(1.0)):
            self._list(self._detector.process(part))
            # What a long gap has closed must be read before the ring moves on across the gap.
            self._record(part.start_ns)
            self._ring.write(part)
            self._record(part.end_ns)
            self._now_ns = part.end_ns
            if self._detector.under_way:
                self._shaken_ns = part.end_ns
            self._quiet.offer(part, self._shaken_ns)

    def refill(self, block: Block) -> None:
        for part in on_grid(block, self._epoch.samples(1.0)):
            self._ring.write(part)
            self._record(part.end_ns)

    def finish(self) -> None:
        self._list(self._detector.finish())
        self._record(2**63)
        self.writer.wait()

    def save(self) -> Arrays:
        """With the events that are over but not yet safe, which a restart must record again."""
        closing = json.dumps([asdict(one) for one in self._closing()])
        own: Arrays = {
            "closing": np.frombuffer(closing.encode(), np.uint8),
            "shaken_ns": np.array(self._shaken_ns),
        }
        return self._detector.save() | own

    def _closing(self) -> list[Detection]:
        unkept = (one.detection for one in self._recordings.values() if not one.is_kept)
        return [one for one in unkept if one.end_ns is not None]

    def _follow(self, detection: Detection) -> None:
        if recording := self._recordings.get(detection.onset_ns):
            recording.detection = detection
        else:
            recording = Recording(detection, self._epoch, self._ring, self.writer)
            self._recordings[detection.onset_ns] = recording

    def _list(self, found: list[Detection | Shaking]) -> None:
        database, epoch = self._database, self._epoch
        for detection in (one for one in found if isinstance(one, Detection)):
            self._follow(detection)
            with database.transaction():
                event = events.open_event(
                    database, detection.onset_ns, epoch.epoch_id, detection.n_channels
                )
                if event is not None:
                    outbox.enqueue(database, [event_line(database.cable, event, epoch)])
            if event is not None:
                log.info("an earthquake at %s", iso(event.onset_ns))
        for detection in self._detector.under_way:
            self._follow(detection)

    def _record(self, now_ns: int) -> None:
        for recording in self._recordings.values():
            end_ns = recording.detection.end_ns
            if end_ns is None or end_ns > now_ns:
                recording.take()
            elif not recording.is_closing:
                recording.close()
        self._recordings = {at: one for at, one in self._recordings.items() if not one.is_kept}


class LiveRecorder(Recorder):
    """It never waits for the disk, and passes on what it has of an open record for early looks."""

    _Writer = ThreadWriter

    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        super().__init__(service, epoch, saved)
        self._offered: set[tuple[int, int | None]] = set()

    def process(self, block: Block) -> None:
        super().process(block)
        due = {(one.onset_ns, one.end_ns) for one in self._detector.past_their_window}
        for onset_ns, _ in sorted(due - self._offered):
            self._recordings[onset_ns].offer()
        self._offered = due
