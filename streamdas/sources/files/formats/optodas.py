"""ASN OptoDAS, from version 7 of its files."""

import re
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.config.source import Quantity, SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import hdf5, units
from streamdas.sources.files.clock import Clock, stated_rate
from streamdas.sources.files.record import (
    Record,
    positive,
)
from streamdas.times import NS_PER_S, duration_ns


def matches(file: h5py.File) -> bool:
    return all(name in file for name in ("header", "data", "fileVersion"))


def records(file: h5py.File, settings: SourceSettings) -> Iterator[Record]:
    if (version := hdf5.needed(file, "fileVersion")) < 7:
        raise SourceError(
            f"it is an OptoDAS file of version {version:g}, whose header lacks the scale: "
            "save it again with ASN's simpleDAS"
        )
    header, data = file["header"], file["data"]
    numbers = np.ravel(hdf5.member(header, "channels")[()])
    axis = int(hdf5.words(header.get("dimensionNames"))[1:2] == ["time"])
    if data.ndim != 2 or len(numbers) not in data.shape:
        raise SourceError(f"it lists {len(numbers)} channels for samples of shape {data.shape}")
    axis = axis if data.shape[1 - axis] == len(numbers) else 1 - axis
    step_m = hdf5.number(header, "dx", f"dimensionRanges/dimension{1 - axis}/unitScale")
    gauge_m = settings.gauge_length_m or positive(hdf5.number(header, "gaugeLength"))
    stored, factor = hdf5.rows(data, axis), hdf5.number(header, "dataScale") or 1.0

    def read(first: int, end: int) -> NDArray[Any]:
        samples = stored(first, end)
        samples = samples.astype(np.result_type(samples.dtype, np.float32), copy=False)
        return samples if factor == 1 else np.multiply(samples, factor, out=samples)

    quantity, scale = _meaning(header, gauge_m, settings)
    wrap_range = positive(hdf5.number(header, "spatialUnwrRange"))
    yield Record(
        _clock(header, data.shape[axis], axis),
        numbers * (step_m or hdf5.needed(header, "dx")),
        gauge_m,
        quantity,
        scale,
        read,
        wrap_range=wrap_range if quantity == "strain_rate" else None,
    )


def _meaning(
    header: h5py.Group, gauge_m: float | None, settings: SourceSettings
) -> tuple[Quantity | None, float | None]:
    unit = hdf5.text(header, "unit")
    if "rad" not in unit:
        return units.meaning("", unit, gauge_m, settings.quantity)
    sensitivity = positive(hdf5.number(header, "sensitivities", "sensitivity"))
    is_rate = re.search(r"(?<![a-z])s(?![a-z])", unit)
    return "strain_rate" if is_rate else "strain", sensitivity and 1 / sensitivity


def _clock(header: h5py.Group, rows: int, axis: int) -> Clock:
    about = f"dimensionRanges/dimension{axis}"
    step_s = hdf5.number(header, f"{about}/unitScale") or hdf5.needed(header, "dt")
    if abs((hdf5.number(header, "dt") or step_s) / step_s - 1) > 1e-6:
        raise SourceError("its header states two sample intervals: dt and unitScale differ")
    rate_hz, first = stated_rate(step_s), int(hdf5.number(header, f"{about}/min") or 0)
    start_ns = round(hdf5.needed(header, "time") * 1e6) * 1000 + duration_ns(first, rate_hz)
    last = hdf5.number(header, f"{about}/max")
    span = rows if last is None else int(last) - first + 1
    if span == rows:
        return Clock.regular(start_ns, rows, step_s)
    missing = np.ravel(header.get("missingSamples", np.zeros(0))[()])
    if span - len(missing) != rows or len(kept := np.setdiff1d(np.arange(span), missing)) != rows:
        raise SourceError(
            f"its header spans {span} samples and it holds {rows}, with no word of which it lacks"
        )
    return Clock.stamped(start_ns + np.rint(kept * step_s * NS_PER_S).astype(np.int64), step_s)
