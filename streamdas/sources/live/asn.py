"""The ASN OptoDAS live stream, as reconstructed from public clients."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import MAX_CHANNELS, Acquisition, Piece, check_size
from streamdas.sources.live.connection import Subscription
from streamdas.times import exact_rate

_TYPES = {"short": "<i2", "int": "<i4", "long": "<i8", "float": "<f4", "double": "<f8"}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}


class _Model(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False)


class _Region(_Model):
    roi_start: int = Field(ge=0, le=2**31)
    roi_end: int = Field(ge=0, le=2**31)
    roi_dec: int = Field(ge=1, le=2**31)

    @property
    def channels(self) -> int:
        return max((self.roi_end - self.roi_start) // self.roi_dec + 1, 0)


class _Sensitivity(_Model):
    factor: float = Field(gt=1e-30, lt=1e30)


class _Header(_Model):
    n_channels: int = Field(ge=1, le=MAX_CHANNELS)
    bytes_per_package: int = Field(ge=1)
    n_packages_per_message: int = Field(ge=1)
    data_type: Literal["short", "int", "long", "float", "double"]
    dt: float = Field(gt=0)
    dt_unit: Literal["s", "ms", "us", "ns"]
    dx: float = Field(gt=0, le=1e6)
    dx_unit: Literal["m", "km", "cm", "mm"] = "m"
    roi_table: list[_Region]
    gauge_length: float | None = Field(default=None, ge=0, le=1e6)
    sensitivities: list[_Sensitivity] | None = None


@dataclass(frozen=True)
class _Format:
    acquisition: Acquisition
    dtype: str
    message_bytes: int


class AsnParser:
    """Messages in, pieces out. Any bytes give a piece, none (a header) or a `SourceError`."""

    def __init__(self, settings: SourceSettings) -> None:
        self._settings = settings
        self._format: _Format | None = None

    def parse(self, message: bytes) -> list[Piece]:
        is_data_sized = self._format and len(message) == self._format.message_bytes
        if _looks_like_json(message) and not (is_data_sized and b'"nChannels"' not in message):
            # Data that follows a header we cannot use must not be read by the old one.
            self._format = None
            self._format = self._read_header(message)
            return []
        if (known := self._format) is None:
            raise SourceError("ASN data came before a usable header, and was dropped")
        if len(message) != known.message_bytes:
            raise SourceError(
                f"a torn ASN message: {len(message)} bytes where {known.message_bytes} are due"
            )
        start_ns = int.from_bytes(message[:8], "little", signed=True)
        samples = np.frombuffer(message, known.dtype, offset=8)
        channels = known.acquisition.layout.channels
        return [Piece(samples.reshape(-1, channels), start_ns, known.acquisition)]

    def _read_header(self, message: bytes) -> _Format:
        try:
            header = _Header.model_validate_json(message)
            rate_hz = exact_rate(header.dt * _SECONDS[header.dt_unit])
            layout = self._layout(header)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise SourceError(f"a bad ASN header: {key} {first['msg']}") from error
        except ValueError as error:
            raise SourceError(f"a bad ASN header: {error}") from error
        dtype = np.dtype(_TYPES[header.data_type])
        message_bytes = 8 + header.bytes_per_package * header.n_packages_per_message
        if header.bytes_per_package != header.n_channels * dtype.itemsize:
            raise SourceError("a bad ASN header: bytesPerPackage is not nChannels of dataType")
        check_size(header.n_channels, message_bytes)
        # Nobody has published the scale of the integer streams.
        scale = None
        if header.sensitivities and dtype.kind == "f":
            scale = 1 / header.sensitivities[0].factor
        acquisition = Acquisition(layout, rate_hz, None, scale).with_settings(self._settings)
        return _Format(acquisition, dtype.str, message_bytes)

    def _layout(self, header: _Header) -> Layout:
        if sum(region.channels for region in header.roi_table) != header.n_channels:
            raise ValueError("roiTable does not add up to nChannels")
        decimated = self._settings.asn_region_start == "decimated"
        positions = [
            (region.roi_start + region.roi_dec * np.arange(region.channels, dtype=np.float64))
            // (region.roi_dec if decimated else 1)
            for region in header.roi_table
        ]
        step_m = header.dx * _METRES[header.dx_unit]
        return Layout(np.concatenate(positions) * step_m, header.gauge_length or None)


def _looks_like_json(message: bytes) -> bool:
    """A timestamp can begin with a brace too, but until 2043 it ends in a control character."""
    is_text = all(byte >= 32 or byte in b"\t\r\n" for byte in message[:16])
    return is_text and message[:16].lstrip().startswith(b"{")


def connect(host: str, port: int, settings: SourceSettings) -> Subscription:
    return Subscription(host, port, AsnParser(settings).parse)
