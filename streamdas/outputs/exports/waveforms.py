"""An event's strain rate as miniSEED, and in DASCore's format."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.config import ObservatorySettings
from streamdas.observatory.stations import Station, channel_stations, station_samples, stations_of
from streamdas.times import duration_ns

_CODES = ("network", "station", "location", "channel")


def write_miniseed(
    block: Block, path: Path, settings: ObservatorySettings, left_out: NDArray[np.bool_]
) -> None:
    """Every channel, and then the virtual stations that are not plain channels."""
    channels = channel_stations(block.epoch, settings)
    stations = dict.fromkeys([*channels, *stations_of(block.epoch, settings, left_out)])
    with path.open("wb") as file:
        for trace in traces_of(block, stations):
            trace.write(file, "MSEED", encoding="FLOAT32")


def traces_of(block: Block, stations: Iterable[Station]) -> Iterator[Any]:
    """An ObsPy trace for each station and unbroken run. Gaps and dead channels are left out."""
    from obspy import Trace, UTCDateTime

    for station in stations:
        (samples,) = station_samples(block.data, [station])
        header = dict(zip(_CODES, station.codes, strict=True))
        about = {"sampling_rate": float(block.rate_hz), "distance": station.distance_m}
        edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            start = UTCDateTime(ns=block.start_ns + duration_ns(first, block.rate_hz))
            yield Trace(samples[first:end], header | about | {"starttime": start})


def write_dasdae(block: Block, coordinates: NDArray[np.float64], path: Path) -> None:
    patch_of(block, coordinates).io.write(path, "DASDAE")


def patch_of(block: Block, coordinates: NDArray[np.float64] | None = None) -> Any:
    import dascore

    step_ns, layout = duration_ns(1, block.rate_hz), block.layout
    times_ns = block.start_ns + step_ns * np.arange(len(block.data))
    axes: dict[str, object] = {
        "time": times_ns.astype("datetime64[ns]"),
        "distance": dascore.get_coord(data=layout.distances_m, units="m"),
        "clipped": ("distance", block.clipped),
    }
    if coordinates is not None and not np.isnan(coordinates).all():
        axes["latitude"], axes["longitude"] = (("distance", axis) for axis in coordinates.T)
    labels: dict[str, object] = {"data_type": "strain_rate", "data_category": "DAS"}
    if block.calibrated:
        labels["data_units"] = "1/s"
    if layout.gauge_length_m is not None:
        labels["gauge_length"] = layout.gauge_length_m
    return dascore.Patch(data=block.data, coords=axes, dims=("time", "distance"), attrs=labels)
