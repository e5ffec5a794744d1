"""One earthquake's waveforms, on their way from the ring buffer to the store."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from streamdas.block import Block, Epoch
from streamdas.dsp.ring import RingBuffer
from streamdas.errors import StoreError
from streamdas.events.detection.detector import BEFORE_ONSET_S, LATEST_LISTING_S, Detection
from streamdas.events.record import EventRecord
from streamdas.store.database import Database
from streamdas.store.earthquakes import early_records, events, growing_records, steps
from streamdas.times import sample_index
from streamdas_services.events.writer import InlineWriter

log = logging.getLogger(__name__)

_PIECE_S = 5.0


class Recording:
    def __init__(
        self, detection: Detection, epoch: Epoch, ring: RingBuffer, writer: InlineWriter
    ) -> None:
        self.detection = detection
        """As it was last given."""
        self.is_closing = self.is_kept = False
        self._epoch, self._ring, self._writer = epoch, ring, writer
        self._onset = self._clips_from = self._index(detection.onset_ns)
        self._first = self._end = self._onset - epoch.samples(BEFORE_ONSET_S)
        self._head: Block | None = None  # the first sample, for its time
        self._clipped = np.zeros(epoch.layout.channels, bool)

    def take(self) -> None:
        """Pass on whatever more the ring has of it."""
        held = self._ring.held(self._end, self._last_index)
        if self.is_closing or not held:
            return
        if self._head is None:
            self._first = self._end = held[0][0]
            self._head = self._ring.read(self._first, self._first + 1)
        end, step = held[-1][1], self._epoch.samples(_PIECE_S)
        append = partial(growing_records.append, self._writer.folder, self.detection.onset_ns)
        for first in range(self._end, end, step):
            rows = self._ring.read(first, min(first + step, end)).data
            self._writer.write(partial(append, rows), rows.nbytes)
        self._end = end
        # Later clipping may yet prove to be the next earthquake's.
        settled = min(end - self._epoch.samples(LATEST_LISTING_S), self._own_end)
        if settled > self._clips_from:
            self._clipped |= self._ring.clipped(self._clips_from, settled)
            self._clips_from = settled

    def offer(self) -> None:
        """What there is so far, for an early look."""
        if (outline := self._outline()) is not None:
            self._writer.store(partial(_offer, *outline))

    def close(self) -> None:
        self.take()
        self.is_closing = True
        self._writer.store(partial(self._keep, self._outline()))

    @property
    def _last_index(self) -> int:
        return 2**62 if self.detection.end_ns is None else self._index(self.detection.end_ns)

    @property
    def _own_end(self) -> int:
        """Clipping is flagged a second at a time, so the next onset's second is not its own."""
        if self.detection.next_onset_ns is None:
            return self._end
        second = self._epoch.samples(1.0)
        return min(self._index(self.detection.next_onset_ns) // second * second, self._end)

    def _outline(self) -> tuple[EventRecord, int] | None:
        """The record with only its first sample, and how many it has."""
        if self._head is None or self._end <= self._onset:
            return None
        clipped = self._clipped | self._ring.clipped(self._clips_from, self._own_end)
        end = self._end
        if (self._ring.clipped(self._own_end, end) & ~clipped).any():
            end = max(self._own_end, self._onset + 1)  # no wrapped sample goes unflagged
        record = EventRecord(
            block=replace(self._head, clipped=clipped),
            onset_ns=self.detection.onset_ns,
            next_onset_ns=self.detection.next_onset_ns,
            fit_for_reference=self.detection.fit_for_reference and self._first <= self._onset,
        )
        return record, end - self._first

    def _keep(self, outline: tuple[EventRecord, int] | None, database: Database) -> None:
        onset_ns = self.detection.onset_ns
        if outline is None:
            for event in steps.open_events(database):
                if event.onset_ns == onset_ns:
                    events.fail_event(database, event, "its waveforms were gone from the spool")
        else:
            record, rows = outline
            data = growing_records.mapped(database.folder, onset_ns, (rows, len(self._clipped)))
            if data is None:
                raise StoreError(f"a record in {database.folder} was deleted while it was written")
            record = replace(record, block=replace(record.block, data=data))
            is_repeat = all(event.onset_ns != onset_ns for event in steps.open_events(database))
            events.close_event(database, record, self.detection.n_channels)
            if note := self._why_cut(is_repeat):
                event = events.find_event(database, events.make_id(database.cable, onset_ns))
                events.set_note(database, event, "record", note)
        growing_records.discard(database.folder, onset_ns)
        self.is_kept = True

    def _why_cut(self, is_repeat: bool) -> str:
        rate_hz, parts = float(self._epoch.rate_hz), []
        if self._first > self._onset and not is_repeat:
            lost_s = (self._first - self._onset) / rate_hz
            parts.append(f"its first {lost_s:.0f} s were gone from the spool after a restart")
        if self.detection.cut:
            kept_s = (self._end - self._onset) / rate_hz
            parts.append(f"cut after {kept_s:.0f} s of shaking, as {self.detection.cut}")
        return ", and ".join(parts)

    def _index(self, time_ns: int) -> int:
        return sample_index(time_ns, self._epoch.rate_hz)


def _offer(outline: EventRecord, rows: int, database: Database) -> None:
    try:
        early_records.offer_growing(database, outline, rows)
    except StoreError as error:  # detection matters more
        log.warning("alerts must wait for the whole record: %s", error)
