"""What InfluxDB is told of an earthquake. Every point is dated by its onset."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.events.dvv.library import Dvv
from streamdas.events.event import Event
from streamdas.metrics.line_protocol import Field, line
from streamdas.metrics.points import bin_width_m, binned

_DVV_FIELDS = ("dvv_percent", "dvv_std_percent", "correlation")


def event_line(cable: str, event: Event, epoch: Epoch) -> str:
    """Written when it triggers, and again when it has been analysed."""
    fields: dict[str, Field] = {
        "event_id": event.event_id,
        "status": event.status,
        "review": event.review,
        "n_channels": event.n_channels,
        "peak_strain": event.peak_strain,
        "clipped": event.clipped,
        "calibrated": epoch.calibrated,
    }
    return line("events", {"cable": cable}, fields, event.onset_ns)


def place_lines(
    measurement: str,
    cable: str,
    event: Event,
    epoch: Epoch,
    distances_m: NDArray[np.floating],
    /,
    **values: NDArray[np.floating],
) -> Iterator[str]:
    return _lines(measurement, {"cable": cable}, event, epoch, distances_m, values)


def dvv_lines(
    cable: str, event: Event, epoch: Epoch, band_lows_hz: NDArray[np.float64], dvv: Dvv
) -> Iterator[str]:
    for band, low_hz in enumerate(band_lows_hz):
        tags = {"cable": cable, "band": f"{low_hz:02g}-{2 * low_hz:02g}Hz"}
        values = {name: getattr(dvv, name)[band] for name in _DVV_FIELDS}
        yield from _lines("dvv", tags, event, epoch, epoch.layout.distances_m, values)


def _lines(
    measurement: str,
    tags: dict[str, str],
    event: Event,
    epoch: Epoch,
    distances_m: NDArray[np.floating],
    values: dict[str, NDArray[np.floating]],
) -> Iterator[str]:
    for tag, fields in binned(bin_width_m(epoch.layout), distances_m, values, measurement):
        fields["event_id"] = event.event_id  # as a tag it would add series without end
        yield line(measurement, tags | {"bin": tag}, fields, event.onset_ns)
