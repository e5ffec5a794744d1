"""A part of an earthquake's record, without reading the rest."""

import numpy as np

from streamdas.block import Block, Epoch
from streamdas.events.event import Event
from streamdas.store.array_files import open_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import correction_of, list_events, product_path
from streamdas.times import NS_PER_S, duration_ns

_LONGEST_RECORD_NS = 3 * 3600 * NS_PER_S


def events_near(database: Database, start_ns: int, end_ns: int) -> list[Event]:
    """Those whose records may reach into a span, rejected or not."""
    span_ns = start_ns - _LONGEST_RECORD_NS, end_ns + _LONGEST_RECORD_NS
    return list_events(database, "WHERE onset_ns BETWEEN ? AND ? ORDER BY onset_ns", *span_ns)


def read_excerpt(
    database: Database, event: Event, epoch: Epoch, start_ns: int, end_ns: int
) -> Block | None:
    """At the present scale, and at least the span. None if no record has any of it."""
    try:
        with open_arrays(product_path(database, event.onset_ns, "waveforms")) as file:
            own_ns, samples = int(file["start_ns"][()]), file["strain_rate"]
            first, last = ((one - own_ns) * epoch.rate_hz // NS_PER_S for one in (start_ns, end_ns))
            if (first := max(first, 0)) >= (end := min(last + 2, len(samples))):
                return None
            data = samples[first:end]
        data *= np.float32(correction_of(database, event, "waveforms"))
    except FileNotFoundError:
        return None
    return Block(
        data=data,
        start_ns=own_ns + duration_ns(first, epoch.rate_hz),
        rate_hz=epoch.rate_hz,
        layout=epoch.layout,
        calibrated=epoch.calibrated,
        acquisition=epoch.acquisition,
    )


def recorded_ns(database: Database, event: Event) -> int | None:
    """When its record was written, by the clock. None if it is not there."""
    try:
        return product_path(database, event.onset_ns, "waveforms").stat().st_mtime_ns
    except FileNotFoundError:
        return None
