"""What InfluxDB is told of an earthquake. Every point is dated by its onset."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Epoch
from streamdas.events.dvv import Dvv
from streamdas.outputs.line_protocol import Field, line
from streamdas.outputs.points import bin_width_m, profile_lines
from streamdas.store.events import Event


def event_line(cable: str, event: Event, epoch: Epoch) -> str:
    """Written when it triggers, and again when it has been analysed."""
    fields: dict[str, Field] = {
        "event_id": event.event_id,
        "status": event.status,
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
    width_m = bin_width_m(epoch.layout)
    return profile_lines(
        measurement, {"cable": cable}, event.onset_ns, width_m, distances_m, **values
    )


def dvv_lines(
    cable: str, event: Event, epoch: Epoch, band_lows_hz: NDArray[np.float64], dvv: Dvv
) -> Iterator[str]:
    for band, low_hz in enumerate(band_lows_hz):
        yield from profile_lines(
            "dvv",
            {"cable": cable, "band": f"{low_hz:02g}-{2 * low_hz:02g}Hz"},
            event.onset_ns,
            bin_width_m(epoch.layout),
            epoch.layout.distances_m,
            dvv_percent=dvv.dvv_percent[band],
            dvv_std_percent=dvv.dvv_std_percent[band],
            correlation=dvv.correlation[band],
        )
