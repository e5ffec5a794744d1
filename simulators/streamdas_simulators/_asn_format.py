"""The bytes of the ASN OptoDAS stream: a JSON header, and stamped blocks of samples."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamdas.errors import ConfigError

from . import _checks as check
from ._format import Format

_DATA_TYPES = {"short": "<i2", "int": "<i4", "long": "<i8", "float": "<f4", "double": "<f8"}
_TIME_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True, kw_only=True, eq=False)
class AsnFormat(Format):
    """An interrogator's settings. ``AsnEmulator`` describes them."""

    data_type: str
    sensitivity: float | None
    time_unit: str
    region_decimation: int
    new_firmware: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        check.integer("region_decimation", self.region_decimation, 1)
        if self.sensitivity is not None:
            check.positive("sensitivity", self.sensitivity)
        for name, known in (("data_type", _DATA_TYPES), ("time_unit", _TIME_UNITS)):
            if (value := getattr(self, name)) not in known:
                raise ConfigError(f"{name} must be one of {', '.join(known)}, not {value!r}")
        self._regions()

    def header(self, samples: int) -> dict[str, Any]:
        dx_m, regions = self._regions()
        header: dict[str, Any] = {
            "nChannels": self.channels,
            "bytesPerPackage": self.channels * np.dtype(_DATA_TYPES[self.data_type]).itemsize,
            "nPackagesPerMessage": samples,
            "dataType": self.data_type,
            "dt": _TIME_UNITS[self.time_unit] / float(self.rate_hz),
            "dtUnit": self.time_unit,
            "dx": dx_m,
            "dxUnit": "m",
            "roiTable": regions,
        }
        if self.gauge_length_m is not None:
            header["gaugeLength"] = float(self.gauge_length_m)
        if self.sensitivity is not None:
            header["sensitivities"] = [{"factor": float(self.sensitivity)}]
        return header

    def message(self, data: np.ndarray, start_ns: int) -> bytes:
        """The time of the first sample, then ``data`` times the sensitivity, which clients undo."""
        dtype = np.dtype(_DATA_TYPES[self.data_type])
        if self.sensitivity not in (None, 1):
            data = np.multiply(data, float(self.sensitivity or 1), dtype=float)
        if dtype.kind == "i":
            data = np.rint(data) if data.dtype.kind == "f" else data
            limit = 2 ** (8 * dtype.itemsize - 1)
            if not -limit <= data.min().item() <= data.max().item() < limit:
                raise ConfigError(
                    f"data times sensitivity spans {data.min():g} to {data.max():g},"
                    f" which data_type {self.data_type!r} cannot hold"
                )
        return struct.pack("<q", start_ns) + data.astype(dtype).tobytes()

    def _regions(self) -> tuple[float, list[dict[str, int]]]:
        """``dx`` and the region table: one region for each unbroken run of channels."""
        distances_m = np.asarray(self.distances_m, float)
        steps_m = np.diff(distances_m)
        spacing_m = float(steps_m[steps_m < 1.1 * steps_m.min()].mean()) if steps_m.size else 1.0
        offsets = (distances_m - distances_m[0]) / spacing_m
        if np.abs(offsets - np.rint(offsets)).max() > 0.1:
            raise ConfigError(f"distances_m must be whole steps of {spacing_m:g} m apart")
        # The protocol has no origin, so the first channel moves to the nearest whole step.
        places = np.rint(offsets).astype(int) + round(distances_m[0] / spacing_m)
        step = int(self.region_decimation)
        regions = [
            {"roiStart": int(run[0]) * step, "roiEnd": int(run[-1]) * step, "roiDec": step}
            for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
        ]
        return (spacing_m if self.new_firmware else spacing_m / step), regions
