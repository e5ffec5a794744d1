"""The OptaSense live stream of optical phase, as reconstructed from public clients."""

import logging
import math
import socket
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Acquisition, Piece, check_size
from streamdas.sources.files import units
from streamdas.times import NS_PER_S

log = logging.getLogger(__name__)

_SYNC = bytes.fromhex("ffffff7f00000080")
_HEADER_BYTES = 104  # to the end of the last field that is known
_YEAR_2000_S = 946_684_800
_LIGHT_M_S = 299_792_458
_READ_BYTES = 2**20
_CONNECT_S = 3.0
_RETRY_S = 0.25


@dataclass(frozen=True)
class _Optics:
    channels: int
    ping_ticks: int
    decimation: int
    clock_mhz: int
    gauge_ticks: int
    phase_bits: int
    pitch_ticks: int


class OptaSenseParser:
    """Bytes in, in any portions, and pieces out. After damage it finds the next packet."""

    def __init__(self, settings: SourceSettings) -> None:
        self._settings = settings
        self._buffer = bytearray()
        self._lost = False

    def feed(self, received: bytes) -> None:
        self._buffer += received

    def next_piece(self) -> Piece | None:
        """None until a whole packet has come. A `SourceError` costs the bad packet only."""
        buffer = self._buffer
        if len(buffer) >= len(_SYNC) and not buffer.startswith(_SYNC):
            found = buffer.find(_SYNC)
            del buffer[: found if found >= 0 else 1 - len(_SYNC)]
            if not self._lost:
                self._lost = True
                raise SourceError("bytes that are no OptaSense packet were dropped")
        if len(buffer) < _HEADER_BYTES:
            return None
        try:
            piece = self._packet()
        except SourceError:
            del buffer[0]
            self._lost = True
            raise
        self._lost = False
        return piece

    def _field(self, offset: int, size: int) -> int:
        return int.from_bytes(self._buffer[offset : offset + size], "little")

    def _packet(self) -> Piece | None:
        buffer, field = self._buffer, self._field
        header_bytes, footer_bytes, payload_bytes = field(8, 1), field(9, 1), field(12, 3)
        channels, rows, sample_bytes = field(76, 3), field(80, 1), 2 if field(75, 1) == 16 else 4
        check_size(channels)
        if header_bytes < _HEADER_BYTES or not 0 < payload_bytes == channels * rows * sample_bytes:
            raise SourceError(
                f"a bad OptaSense header: {payload_bytes} bytes after {header_bytes} of header "
                f"are not {rows} samples of {channels} channels"
            )
        end = header_bytes + payload_bytes
        if len(buffer) < end + footer_bytes:
            return None
        if buffer.find(_SYNC, 1, end + len(_SYNC) - 1) >= 0:
            raise SourceError("a torn OptaSense packet: the next one begins inside it")
        optics = _Optics(
            channels,
            field(44, 3),
            field(82, 2),
            field(52, 2),
            field(60, 2),
            field(62, 1),
            field(81, 1),
        )
        about = _acquisition(optics, self._settings)
        samples = np.frombuffer(buffer[header_bytes:end], f"<i{sample_bytes}")
        if self._settings.optasense_order == "time":
            data = samples.reshape(rows, channels)
        else:
            data = samples.reshape(channels, rows).T
        piece = Piece(data, (_YEAR_2000_S + field(96, 4)) * NS_PER_S + field(100, 4), about)
        del buffer[: end + footer_bytes]
        return piece


@lru_cache(maxsize=1)
def _acquisition(optics: _Optics, settings: SourceSettings) -> Acquisition:
    if 0 in (optics.ping_ticks, optics.decimation, optics.clock_mhz):
        raise SourceError("a bad OptaSense header: its clock, ping period or decimation is zero")
    clock_hz = optics.clock_mhz * 10**6
    tick_m = _LIGHT_M_S / (2 * units.FIBRE_INDEX * clock_hz)
    gauge_length_m = settings.gauge_length_m or optics.gauge_ticks * tick_m or None
    spacing_m = settings.channel_spacing_m or (optics.pitch_ticks or 1) * tick_m
    radians = 2 * math.pi / 2**optics.phase_bits
    about = Acquisition(
        Layout.regular(optics.channels, spacing_m, gauge_length_m=gauge_length_m),
        Fraction(clock_hz, optics.ping_ticks * optics.decimation),
        "strain",
        units.phase_scale(radians, gauge_length_m) if 1 <= optics.phase_bits <= 32 else None,
    )
    if settings.channel_spacing_m is None and not optics.pitch_ticks:
        note = (
            f"the stream states no pitch: channels are taken as one clock tick, {tick_m:.3f} m, "
            "apart, on which every velocity depends (setting source.channel_spacing_m)"
        )
        about = replace(about, assumed=(note,))
    return about.with_settings(settings)


class _Stream:
    """A TCP connection that is only read, and made again whenever it ends."""

    def __init__(self, host: str, port: int, settings: SourceSettings) -> None:
        self._address = host, port
        self._settings = settings
        self._socket: socket.socket | None = None
        self._refusal = ""

    def open(self) -> None:
        self._parser = OptaSenseParser(self._settings)

    def read(self, timeout_s: float) -> list[Piece]:
        if (piece := self._parser.next_piece()) is None:
            self._receive(timeout_s)
        return [piece] if piece else []

    def _receive(self, timeout_s: float) -> None:
        try:
            self._socket = self._socket or socket.create_connection(self._address, _CONNECT_S)
            self._socket.settimeout(timeout_s)
            if not (received := self._socket.recv(_READ_BYTES)):
                raise ConnectionResetError("it closed the connection")
        except TimeoutError:
            return
        except OSError as error:
            if str(error) != self._refusal:
                self._refusal = str(error)
                log.info("cannot read from %s:%d, and will try again: %s", *self._address, error)
            self.close()
            self.open()
            time.sleep(_RETRY_S)
        else:
            self._refusal = ""
            self._parser.feed(received)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket = None


connect = _Stream
