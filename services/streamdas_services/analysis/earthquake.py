"""What the steps of one earthquake's analysis share."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.events.event import Event
from streamdas.events.peaks import find_peaks
from streamdas.events.record import EventRecord
from streamdas.store.alerting import outbox
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.earthquakes import events, libraries, steps
from streamdas.store.totals import FILLED_IN_EVENTS
from streamdas.times import to_ns
from streamdas.unknown import Unknown
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.runtime.service import Service


class EventAnalysis:
    def __init__(
        self,
        service: Service,
        alerts: AlertLog,
        cache: LibraryCache,
        event: Event,
        record: EventRecord,
    ) -> None:
        self.beat, self.database, self.settings = service.beat, service.database, service.settings
        self.alerts, self.event, self.record, self.cache = alerts, event, record, cache
        self.peaks = find_peaks(record, self.settings.dvv.peak_band_hz)
        self.epoch = record.block.epoch
        # A library that missed strong shaking does not know that the ground must recover.
        since_ns = event.onset_ns - to_ns(86_400 * self.settings.softening.recovery_days)
        self.is_pinned = libraries.is_pinned(self.database) or steps.missed_strong_shaking(
            self.database, since_ns, event.onset_ns
        )
        self.libraries: dict[str, Arrays] = {}
        """Those that have changed. They are stored when the analysis ends."""

    def library(self, name: str) -> Arrays | None:
        return libraries.read_library(self.database, name, self.event.epoch_id)

    def keep(self, event: Event, product: str, arrays: Arrays, lines: Iterable[str] = ()) -> None:
        # The points go first: once the file is there, a restart may see nothing left to do.
        outbox.enqueue(self.database, lines)
        events.write_product(self.database, event.onset_ns, event.epoch_id, product, arrays)
        self.beat()

    def explain(
        self,
        event: Event,
        product: str,
        unknown: NDArray[np.uint8],
        references: NDArray[np.integer],
        *,
        may_improve: bool = False,
    ) -> None:
        """Note why a product has no value anywhere, and whether more references could help."""
        learning, note = unknown == Unknown.LEARNING, None
        if unknown.all():
            note = Unknown(int(np.bincount(unknown.ravel()).argmax())).reason
            if learning.any():
                least = self.settings.dvv.min_references
                note = events.learning_text(int(references[learning].max()), least)
        events.set_note(
            self.database, event, product, note, is_learning=may_improve or bool(learning.any())
        )

    def still_learning(self, product: str) -> list[Event]:
        """The latest earlier events that lacked references somewhere, oldest first."""
        return steps.still_learning(self.database, self.event.epoch_id, product, FILLED_IN_EVENTS)


def named_for(name: str, *shaping: object) -> str:
    """A library's name, which changes with the settings that shape it, so that none is misread."""
    return f"{name}.{hashlib.sha256(repr(shaping).encode()).hexdigest()[:8]}"
