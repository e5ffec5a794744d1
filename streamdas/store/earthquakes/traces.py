"""A few channels of an earthquake's record, read without the rest."""

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.errors import StoreError
from streamdas.events.event import Event
from streamdas.store.array_files import open_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.epochs import left_out_of, read_epoch
from streamdas.unknown import Unknown


def silent_channels(database: Database, event: Event) -> NDArray[np.bool_]:
    """Those that are excluded, or that its analysis found dead."""
    silent = np.zeros(read_epoch(database, event.epoch_id).layout.channels, bool)
    silent[left_out_of(database, event.epoch_id)] = True
    if (found := events.read_product(database, event, "dvv", ["unknown"])) is not None:
        silent |= (found["unknown"] == Unknown.NO_DATA).all(axis=0)
    return silent


def blank_silent(data: NDArray[np.float32], silent: NDArray[np.bool_]) -> None:
    """In `[time, channel]`, make unknown the channels that are `silent` or only ever zero."""
    data[:, silent | ~(np.abs(data) > 0).any(axis=0)] = np.nan


def read_traces(
    database: Database,
    event: Event,
    distance_m: float,
    reach_m: float = 0.0,
    silent: NDArray[np.bool_] | None = None,
) -> Block:
    """The nearest channel and those within `reach_m` of it. Dead ones are NaN."""
    epoch = read_epoch(database, event.epoch_id)
    at_m = epoch.layout.distances_m
    near = np.flatnonzero(np.abs(at_m - at_m[np.abs(at_m - distance_m).argmin()]) <= reach_m)
    chosen = slice(near[0], near[-1] + 1)
    try:
        with open_arrays(events.product_path(database, event.onset_ns, "waveforms")) as file:
            data, clipped = file["strain_rate"][:, chosen], file["clipped"][chosen]
            start_ns = int(file["start_ns"][()])
        data *= events.correction_of(database, event, "waveforms")
    except FileNotFoundError:
        why = events.why_missing(event, "waveforms")
        raise StoreError(f"{event.event_id} has no waveforms: {why}") from None
    blank_silent(data, (silent_channels(database, event) if silent is None else silent)[chosen])
    return Block(
        data=data,
        start_ns=start_ns,
        rate_hz=epoch.rate_hz,
        layout=Layout(distances_m=at_m[chosen], gauge_length_m=epoch.layout.gauge_length_m),
        calibrated=epoch.calibrated,
        clipped=clipped,
    )
