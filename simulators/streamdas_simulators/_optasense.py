"""An OptaSense interrogator on a loopback TCP socket."""

import math
import socket
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError, StreamdasError

from . import _checks as check
from ._emulator import Emulator
from ._format import Format

_CLOCK_HZ = 100_000_000
_INDEX = 1.4682
_TICK_M = 299_792_458 / _INDEX / _CLOCK_HZ / 2
_PHASE_BITS = 16
_DECIMATION = 2
_HEADER_BYTES, _FOOTER_BYTES = 112, 8
_UNSENT_BYTES = 2**22


@dataclass(kw_only=True)
class _Fibre:
    strain: np.ndarray | float = 0.0
    rate_per_s: np.ndarray | float = 0.0
    samples: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class OptaSenseFormat(Format):
    bits: int
    channel_major: bool
    _fibre: _Fibre = field(default_factory=_Fibre)

    def __post_init__(self) -> None:
        super().__post_init__()
        check.integer("samples_per_message", self.message_samples, 1, 255)
        check.number("gauge_length_m", self.gauge_length_m, _TICK_M, 1000)
        check.number("rate_hz", self.rate_hz, 10)
        if self.bits not in (16, 32):
            raise ConfigError(f"bits must be 16 or 32, not {self.bits!r}")
        if (_CLOCK_HZ / _DECIMATION / self.rate_hz) % 1:
            raise ConfigError(f"rate_hz must divide 50 MHz, which {self.rate_hz} does not")

    def message(self, data: np.ndarray, start_ns: int) -> bytes:
        gauge_ticks = round((self.gauge_length_m or 0) / _TICK_M)
        counter, counts = self._fibre.samples, self._counts(data, gauge_ticks * _TICK_M)
        payload = (counts.T if self.channel_major else counts).tobytes()
        seconds, nanoseconds = divmod(start_ns - 946_684_800 * 10**9, 10**9)
        check.integer("the seconds since 2000", seconds, 0, 2**32 - 1)
        header = bytearray(b"\xff\xff\xff\x7f\0\0\0\x80".ljust(_HEADER_BYTES, b"\0"))
        for offset, size, value in (
            (8, 1, _HEADER_BYTES),
            (9, 1, _FOOTER_BYTES),
            (12, 3, len(payload)),
            (44, 3, round(_CLOCK_HZ / _DECIMATION / self.rate_hz)),
            (52, 2, _CLOCK_HZ // 10**6),
            (60, 2, gauge_ticks),
            (62, 1, _PHASE_BITS),
            (75, 1, self.bits),
            (76, 3, self.channels),
            (80, 1, len(data)),
            (81, 1, self._pitch_ticks()),
            (82, 2, _DECIMATION),
            (88, 8, counter),
            (96, 4, seconds),
            (100, 4, nanoseconds),
        ):
            header[offset : offset + size] = value.to_bytes(size, "little")
        return bytes(header) + payload + bytes(_FOOTER_BYTES)

    def _pitch_ticks(self) -> int:
        """Zero, for no pitch, if the channels are not a whole number of ticks apart."""
        ticks = np.diff(np.asarray(self.distances_m, float)) / _TICK_M
        pitch = round(ticks[0]) if ticks.size else 0
        return pitch if 0 < pitch < 256 and np.allclose(ticks, pitch, rtol=1e-3) else 0

    def _counts(self, data: np.ndarray, gauge_m: float) -> np.ndarray:
        """Optical phase, from the trapezoidal integral of strain rate. It rolls over."""
        if not np.isfinite(data).all():
            raise ConfigError("data must be finite: counts of phase cannot hold NaN")
        fibre = self._fibre
        before = np.vstack([np.broadcast_to(fibre.rate_per_s, data[0].shape), data[:-1]])
        strain = fibre.strain + np.cumsum((before + data) / 2, 0, float) / self.rate_hz
        fibre.strain, fibre.rate_per_s = strain[-1], data[-1].copy()
        fibre.samples += len(data)
        radians = 1 + strain * gauge_m * 0.78 * _INDEX * 4 * math.pi / 1550e-9
        counts = np.rint(radians / (2 * math.pi) * 2**_PHASE_BITS).astype(np.int64)
        return counts.astype(f"<i{self.bits // 8}")


class OptaSenseEmulator(Emulator):
    """Serves strain rate as an OptaSense's counts of phase, to the latest client, until ``close``.

    Lengths are in whole ticks of 1.021 m: the gauge length is rounded to them, and any other
    spacing is left unstated.
    A slow client holds the sender up and loses nothing. With none, data is dropped.

    Parameters
    ----------
    distances_m
        Each channel's distance along the fibre, in metres.
    rate_hz
        The sample rate, in hertz.
    samples_per_message
        The number of time samples in one message.
    port
        The port on loopback. With 0 a free one is taken, and `url` says which.
    gauge_length_m
        The gauge length that the stream states, in metres.
    bits
        The width of a sample: 16 or 32.
    channel_major
        Whether a packet holds all the samples of one channel before those of the next.

    Examples
    --------
    >>> with OptaSenseEmulator(distances_m=4.0 * np.arange(8), rate_hz=500) as emulator:
    ...     emulator.url.startswith("optasense://127.0.0.1:")  # the source for `streamdas run`
    True
    """

    _SCHEME = "optasense"

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        gauge_length_m: float = 10.0,
        samples_per_message: int = 1,
        bits: int = 16,
        channel_major: bool = False,
        port: int = 0,
    ) -> None:
        form = OptaSenseFormat(
            distances_m=distances_m,
            rate_hz=rate_hz,
            gauge_length_m=gauge_length_m,
            samples_per_message=samples_per_message,
            bits=bits,
            channel_major=channel_major,
        )
        super().__init__(form, port)
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            self._context.destroy()
            raise StreamdasError(f"cannot serve on 127.0.0.1:{port}: {error.strerror}") from error
        self._listener.setblocking(False)
        self._port = self._listener.getsockname()[1]
        self._client: socket.socket | None = None
        self._unsent = bytearray()
        self._server.start()

    def close(self) -> None:
        super().close()
        self._listener.close()
        self._serve_only(None)

    def _offer(self, message: bytes) -> bool:
        if len(self._unsent) > _UNSENT_BYTES:
            self._flush()
            return False
        if self._client is not None:
            self._unsent += message
        return True

    def _is_owing(self) -> bool:
        return bool(self._unsent)

    def _serve(self) -> None:
        with suppress(BlockingIOError):  # nobody is calling
            self._serve_only(self._listener.accept()[0])
        self._flush()

    def _flush(self) -> None:
        if self._client is not None and self._unsent:
            try:
                with suppress(BlockingIOError):  # the client is slow
                    del self._unsent[: self._client.send(self._unsent)]
            except ConnectionError:
                self._serve_only(None)

    def _serve_only(self, client: socket.socket | None) -> None:
        if self._client is not None:
            self._client.close()
        if client is not None:
            client.setblocking(False)
        self._client, self._subscribers = client, int(client is not None)
        self._unsent.clear()
