"""A publisher of streamdas's own wire format, written apart from the library's."""

import itertools
import json
import secrets
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import xxhash
import zmq
from numpy.typing import ArrayLike

from streamdas.errors import StreamdasError

from . import _checks as check
from ._emulator import Emulator
from ._format import Format

_BLOCK, _HEARTBEAT, _FETCH, _LOST, _PROGRESS = 1, 4, 5, 6, 7
_KEPT_MESSAGES = 64
_HEARTBEAT_S = 0.1
_ABSENT_S = 2.0  # a follower that has not reported for this long has gone


@dataclass(frozen=True, kw_only=True, eq=False)
class StreamdasFormat(Format):
    _stream_id: int = field(default_factory=lambda: secrets.randbits(63))
    _sequences: Iterator[int] = field(default_factory=itertools.count)

    def message(self, data: np.ndarray, start_ns: int) -> bytes:
        about = {
            "start_ns": start_ns,
            "rate": Fraction(self.rate_hz).limit_denominator(10**6).as_integer_ratio(),
            "samples": len(data),
            "channels": self.channels,
            "gauge_length_m": self.gauge_length_m,
            "calibrated": True,
            "acquisition": "",
        }
        arrays = np.asarray(self.distances_m, "<f8").tobytes() + data.astype("<f4").tobytes()
        return self.framed(_BLOCK, next(self._sequences), about, arrays + bytes(self.channels))

    def framed(
        self, kind: int, sequence: int, about: dict[str, object], arrays: bytes = b""
    ) -> bytes:
        text = json.dumps(about).encode()
        text += b" " * (-(36 + len(text)) % 8)
        checked = (
            struct.pack("<HHIQQ", 1, kind, len(text), self._stream_id, sequence) + text + arrays
        )
        return b"SDAS" + struct.pack("<Q", xxhash.xxh3_64_intdigest(checked)) + checked


class StreamdasEmulator(Emulator):
    """Serves strain rate on ``port``, and what a follower missed on the next, until ``close``.

    It keeps 64 messages. A slow follower holds the sender up; with none, the oldest go.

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

    Examples
    --------
    >>> with StreamdasEmulator(distances_m=4.0 * np.arange(8), rate_hz=500) as emulator:
    ...     emulator.url.startswith("streamdas://127.0.0.1:")  # the source for `streamdas run`
    True
    """

    _SCHEME = "streamdas"
    _format: StreamdasFormat

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        gauge_length_m: float | None = None,
        samples_per_message: int | None = None,
        port: int = 0,
    ) -> None:
        check.integer("port", port, 0, 65534)
        form = StreamdasFormat(
            distances_m=distances_m,
            rate_hz=rate_hz,
            gauge_length_m=gauge_length_m,
            samples_per_message=samples_per_message,
        )
        super().__init__(form, port)
        self._kept: dict[int, bytes] = {}
        self._published = self._taken = 0
        self._beat_s = self._heard_s = -_ABSENT_S
        self._bind_pair(
            [port] if port else secrets.SystemRandom().sample(range(20_000, 32_000), 20)
        )
        self._server.start()

    def send_raw(self, message: bytes) -> None:
        """Publish any bytes, outside the numbered messages."""
        self._when_taken(lambda: self._socket.send(message) is None)

    def _bind_pair(self, ports: list[int]) -> None:
        for self._port in ports:
            self._socket = self._context.socket(zmq.PUB)
            self._requests = self._context.socket(zmq.ROUTER)
            try:
                self._socket.bind(f"tcp://127.0.0.1:{self._port}")
                self._requests.bind(f"tcp://127.0.0.1:{self._port + 1}")
            except zmq.ZMQError as error:
                self._socket.close()
                self._requests.close()
                refusal = error
            else:
                return
        self._context.destroy()
        raise StreamdasError(f"cannot serve on 127.0.0.1:{self._port} and the next: {refusal}")

    def _offer(self, message: bytes) -> bool:
        if self._subscribers and self._published - self._taken >= _KEPT_MESSAGES:
            return False
        (sequence,) = struct.unpack_from("<Q", message, 28)
        self._kept[sequence], self._published = message, sequence + 1
        if len(self._kept) > _KEPT_MESSAGES:
            del self._kept[min(self._kept)]
        self._socket.send(message)
        return True

    def _is_owing(self) -> bool:
        return bool(self._subscribers) and self._taken < self._published

    def _serve(self) -> None:
        now_s, framed = time.monotonic(), self._format.framed
        if now_s - self._beat_s > _HEARTBEAT_S:
            self._beat_s = now_s
            self._socket.send(framed(_HEARTBEAT, self._published, {}))
        while self._requests.poll(0):
            sender, *_, request = self._requests.recv_multipart()
            kind, sequence = struct.unpack_from("<14xH12xQ", request.ljust(36))
            if kind == _PROGRESS:
                self._taken, self._heard_s = sequence, now_s
            elif kind == _FETCH and sequence < self._published:
                resume_at = min((kept for kept in self._kept if kept > sequence), default=0)
                lost = framed(_LOST, sequence, {"resume_at": resume_at})
                self._requests.send_multipart([sender, self._kept.get(sequence, lost)])
        self._subscribers = int(now_s - self._heard_s < _ABSENT_S)
