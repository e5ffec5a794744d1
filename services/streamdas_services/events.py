"""The event service: it lists an earthquake as it triggers, and keeps its waveforms."""

import logging

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch
from streamdas.dsp.ring import RingBuffer, on_grid
from streamdas.errors import StoreError
from streamdas.events.detection.detector import (
    BEFORE_ONSET_S,
    MAX_RECORD_S,
    Detection,
    Detector,
    Shaking,
)
from streamdas.events.record import EventRecord
from streamdas.metrics.event_points import event_line
from streamdas.store.alerting import outbox
from streamdas.store.earthquakes import early_records, events
from streamdas.times import iso, sample_index
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_SPARE_S = 35.0  # an event may close only after a short gap has passed


def run(service: Service) -> None:
    Consumer(service, Recorder if service.job.replay else LiveRecorder).run()


class Recorder:
    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        self._database, self._epoch = service.database, epoch
        self._detector = Detector(epoch, service.settings)
        rows = epoch.samples(MAX_RECORD_S + _SPARE_S)
        self._ring = RingBuffer(epoch, rows)
        if saved is not None:
            self._detector.restore(saved)
        else:
            for event in events.list_events(self._database, "WHERE status = 'open'"):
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
        return self._detector.needed_from_ns

    def process(self, block: Block) -> None:
        for part in on_grid(block, self._epoch.samples(1.0)):
            found = self._detector.process(part)
            # What a long gap has closed must be read before the ring moves on across the gap.
            earlier = [
                one for one in found if one.end_ns is not None and one.end_ns <= part.start_ns
            ]
            self._keep(earlier)
            self._ring.write(part)
            self._keep([one for one in found if one not in earlier])

    def refill(self, block: Block) -> None:
        for part in on_grid(block, self._epoch.samples(1.0)):
            self._ring.write(part)

    def finish(self) -> None:
        self._keep(self._detector.finish())

    def save(self) -> Arrays:
        return self._detector.save()

    def _keep(self, found: list[Detection | Shaking]) -> None:
        for detection in found:
            if isinstance(detection, Detection):
                self._list(detection)
                if detection.end_ns is not None:
                    self._record(detection, detection.end_ns)

    def _list(self, detection: Detection) -> None:
        database, epoch = self._database, self._epoch
        with database.transaction():
            event = events.open_event(
                database, detection.onset_ns, epoch.epoch_id, detection.n_channels
            )
            if event is not None:
                outbox.enqueue(database, [event_line(database.cable, event, epoch)])
        if event is not None:
            log.info("an earthquake at %s", iso(event.onset_ns))

    def _record(self, detection: Detection, end_ns: int) -> None:
        if (record := self._cut(detection, end_ns)) is not None:
            events.close_event(self._database, record, detection.n_channels)
            return
        (event,) = events.list_events(self._database, "WHERE onset_ns = ?", detection.onset_ns)
        if event.status == "open":
            events.fail_event(self._database, event, "its waveforms were gone from the spool")

    def _cut(self, detection: Detection, end_ns: int) -> EventRecord | None:
        """It holds only until the ring moves on."""
        onset, end = (sample_index(at, self._epoch.rate_hz) for at in (detection.onset_ns, end_ns))
        held = self._ring.held(onset - self._epoch.samples(BEFORE_ONSET_S), end)
        if not held or held[-1][1] <= onset:
            return None
        return EventRecord(
            block=self._ring.peek(held[0][0], held[-1][1]),
            onset_ns=detection.onset_ns,
            next_onset_ns=detection.next_onset_ns,
        )


class LiveRecorder(Recorder):
    """It also passes on what it has of a record that is still open when its window has passed."""

    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        super().__init__(service, epoch, saved)
        self._offered_ns: dict[int, int | None] = {}  # by onset: the window's end

    def process(self, block: Block) -> None:
        super().process(block)
        for detection in self._detector.past_their_window:
            if self._offered_ns.get(detection.onset_ns) != detection.end_ns:
                self._offered_ns[detection.onset_ns] = detection.end_ns
                self._offer(detection, block.end_ns)
        oldest_ns = self.needed_from_ns
        self._offered_ns = {at: end for at, end in self._offered_ns.items() if at >= oldest_ns}

    def _offer(self, detection: Detection, end_ns: int) -> None:
        try:
            if (record := self._cut(detection, end_ns)) is not None:
                early_records.offer(self._database, record)
        except StoreError as error:  # detection matters more
            log.warning("alerts must wait for the whole record: %s", error)
