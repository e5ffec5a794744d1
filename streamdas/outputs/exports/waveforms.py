"""An event's strain rate as miniSEED, and in DASCore's format."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.outputs.exports.seed_codes import NETWORK, channel_code, station_code
from streamdas.times import duration_ns


def write_miniseed(block: Block, path: Path) -> None:
    """A trace for each channel and unbroken run. Gaps and dead channels are left out."""
    from obspy import Trace, UTCDateTime

    header = {
        "network": NETWORK,
        "channel": channel_code(block.rate_hz),
        "sampling_rate": float(block.rate_hz),
    }
    with path.open("wb") as file:
        for channel, samples in enumerate(block.data.T):
            edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
            for first, end in edges.reshape(-1, 2).tolist():
                start = UTCDateTime(ns=block.start_ns + duration_ns(first, block.rate_hz))
                own = {"station": station_code(channel), "starttime": start}
                trace = Trace(samples[first:end].copy(), header | own)
                trace.write(file, "MSEED", encoding="FLOAT32")


def write_dasdae(block: Block, coordinates: NDArray[np.float64], path: Path) -> None:
    import dascore

    step_ns, layout = duration_ns(1, block.rate_hz), block.layout
    times_ns = block.start_ns + step_ns * np.arange(len(block.data))
    axes: dict[str, object] = {
        "time": times_ns.astype("datetime64[ns]"),
        "distance": dascore.get_coord(data=layout.distances_m, units="m"),
        "clipped": ("distance", block.clipped),
    }
    if not np.isnan(coordinates).all():
        axes["latitude"], axes["longitude"] = (("distance", axis) for axis in coordinates.T)
    labels: dict[str, object] = {"data_type": "strain_rate", "data_category": "DAS"}
    if block.calibrated:
        labels["data_units"] = "1/s"
    if layout.gauge_length_m is not None:
        labels["gauge_length"] = layout.gauge_length_m
    patch = dascore.Patch(data=block.data, coords=axes, dims=("time", "distance"), attrs=labels)
    patch.io.write(path, "DASDAE")
