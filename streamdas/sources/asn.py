"""The ASN OptoDAS live stream, as reconstructed from public clients."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import zmq
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.piece import MAX_CHANNELS, MAX_MESSAGE_BYTES, Acquisition, Piece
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
    factor: float = Field(gt=0)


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
    gauge_length: float | None = Field(default=None, ge=0)
    sensitivities: list[_Sensitivity] | None = None


@dataclass(frozen=True)
class _Format:
    acquisition: Acquisition
    dtype: str
    message_bytes: int


class AsnParser:
    """Messages in, pieces out. Any bytes give a piece, nothing (a header) or a `SourceError`."""

    def __init__(self, settings: SourceSettings) -> None:
        self._settings = settings
        self._format: _Format | None = None

    def parse(self, message: bytes) -> Piece | None:
        known = self._format
        is_data_sized = known is not None and len(message) == known.message_bytes
        if _looks_like_json(message):
            # Data that follows a header we cannot use must not be read by the old one.
            self._format = None
            self._format = self._read_header(message)
            return None
        if known is None:
            raise SourceError("ASN data came before a usable header, and was dropped")
        if not is_data_sized:
            raise SourceError(
                f"a torn ASN message: {len(message)} bytes where {known.message_bytes} are due"
            )
        start_ns = int.from_bytes(message[:8], "little", signed=True)
        if not 0 <= start_ns < 2**62:
            raise SourceError("an ASN message has an impossible time")
        samples = np.frombuffer(message, known.dtype, offset=8)
        channels = known.acquisition.layout.channels
        return Piece(samples.reshape(-1, channels), start_ns, known.acquisition)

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
        if message_bytes > MAX_MESSAGE_BYTES:
            raise SourceError(f"ASN messages of {message_bytes} bytes; the limit is 256 MiB")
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
            (region.roi_start // region.roi_dec if decimated else region.roi_start)
            + region.roi_dec * np.arange(region.channels, dtype=np.float64)
            for region in header.roi_table
        ]
        step_m = header.dx * _METRES[header.dx_unit]
        return Layout(np.concatenate(positions) * step_m, header.gauge_length or None)


def _looks_like_json(message: bytes) -> bool:
    """A timestamp can begin with a brace too, but its last byte is a control character."""
    is_text = all(byte >= 32 or byte in b"\t\r\n" for byte in message[:16])
    return is_text and message[:16].lstrip().startswith(b"{")


class Connection:
    """A subscription to an interrogator. ZeroMQ reconnects it, and it is then greeted again."""

    def __init__(self, host: str, port: int, settings: SourceSettings) -> None:
        self._parser = AsnParser(settings)
        self._socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.setsockopt(zmq.MAXMSGSIZE, MAX_MESSAGE_BYTES)
        self._socket.setsockopt(zmq.RCVHWM, 10_000)
        self._socket.setsockopt(zmq.TCP_KEEPALIVE, 1)
        self._socket.setsockopt(zmq.TCP_KEEPALIVE_IDLE, 30)
        self._socket.subscribe(b"")
        self._socket.connect(f"tcp://{host}:{port}")

    def receive(self, timeout_s: float) -> Piece | None:
        """The next piece, if one comes in time. After a `SourceError` the stream goes on."""
        if not self._socket.poll(int(timeout_s * 1000)):
            return None
        return self._parser.parse(self._socket.recv())

    def close(self) -> None:
        self._socket.close(linger=0)
