"""An ASN OptoDAS interrogator on a loopback ZeroMQ socket."""

import json
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
import zmq
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError, StreamdasError

from . import _checks as check
from ._asn_format import AsnFormat
from ._scenario import Scenario

_POLL_S = 0.005
_LINGER_MS = 5_000
_PIECE_S = 10.0


class AsnEmulator:
    """Serves strain rate on 127.0.0.1 from creation until ``close``, or the end of a ``with``.

    Samples are multiplied by ``sensitivity`` and sent as ``data_type``: short, int, long, float or
    double. A ``sensitivity`` or ``gauge_length_m`` of None is left out of the header. A message
    holds ``samples_per_message`` samples, by default 0.1 s of them.

    Breaks in ``distances_m`` become separate regions, each with ``roiDec = region_decimation``.
    Old firmware puts a region at roiStart·dx, and ``new_firmware`` at (roiStart // roiDec)·dx.

    A slow subscriber holds the sender up and loses nothing. With none, data is dropped.
    """

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        gauge_length_m: float | None = None,
        data_type: str = "float",
        sensitivity: float | None = 1.0,
        samples_per_message: int | None = None,
        time_unit: str = "s",
        region_decimation: int = 1,
        new_firmware: bool = False,
        port: int = 0,
    ) -> None:
        check.integer("port", port, 0, 65535)
        self._format = AsnFormat(
            distances_m=distances_m,
            rate_hz=rate_hz,
            gauge_length_m=gauge_length_m,
            data_type=data_type,
            sensitivity=sensitivity,
            samples_per_message=samples_per_message,
            time_unit=time_unit,
            region_decimation=region_decimation,
            new_firmware=new_firmware,
        )
        self._subscribers = 0
        self._closed = threading.Event()
        self._lock = threading.Lock()  # A ZeroMQ socket takes one thread at a time.
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.setsockopt(zmq.XPUB_VERBOSER, 1)
        self._socket.setsockopt(zmq.XPUB_NODROP, 1)
        self._socket.setsockopt(zmq.SNDHWM, 64)
        self._announce(self._format, self._format.message_samples)
        try:
            self._socket.bind(f"tcp://127.0.0.1:{port or '*'}")
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise StreamdasError(f"cannot serve on 127.0.0.1:{port}: {error}") from error
        self._port = int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        self._greeter = threading.Thread(target=self._greet, name="asn-emulator", daemon=True)
        self._greeter.start()

    @property
    def port(self) -> int:
        return self._port

    @property
    def url(self) -> str:
        return f"asn://127.0.0.1:{self._port}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the port, after giving subscribers up to 5 s to take what is queued."""
        self._closed.set()
        self._greeter.join()
        with self._lock:
            self._context.destroy(linger=_LINGER_MS)

    def wait_for_subscriber(self, timeout_s: float = 10.0) -> None:
        """Return once a subscriber is connected, or raise ``StreamdasError``."""
        check.number("timeout_s", timeout_s, 0)
        deadline = time.monotonic() + timeout_s
        while not self._subscribers:
            if self._closed.wait(_POLL_S):
                raise StreamdasError(f"the emulator at {self.url} is closed")
            if time.monotonic() > deadline and not self._subscribers:
                raise StreamdasError(f"nobody subscribed to {self.url} within {timeout_s:g} s")

    def reconfigure(self, **settings: Any) -> None:
        """Change any of the constructor's settings but ``port``, and send the new header."""
        known = [field.name for field in fields(AsnFormat)]
        if unknown := sorted(settings.keys() - known):
            raise ConfigError(f"cannot change {unknown[0]}: the settings are {', '.join(known)}")
        changed = replace(self._format, **settings)
        self._announce(changed, changed.message_samples)

    def send_raw(self, message: bytes) -> None:
        """Send any bytes as one message."""
        self._publish(message)

    def send(self, data: ArrayLike, start_ns: int, *, speed: float | None = None) -> None:
        """Send [time, channel] data at ``speed`` times real time, or as fast as it is taken.

        Messages have a fixed size, so a shorter last one follows a header that says so.
        """
        check.integer("start_ns", start_ns)
        array = np.asarray(data)
        if array.ndim != 2 or array.shape[1] != self._format.channels:
            raise ConfigError(
                f"data must be [time, {self._format.channels} channels], not {array.shape}"
            )
        self._stream([array], start_ns, speed, threading.Event())

    def play(
        self, scenario: Scenario, *, speed: float | None = 1.0, stop: threading.Event | None = None
    ) -> None:
        """Send a scenario, stamped with its own times, until it ends or ``stop`` is set."""
        channels, rate_hz = self._format.channels, self._format.rate_hz
        if (scenario.channels, scenario.rate_hz) != (channels, rate_hz):
            raise ConfigError(
                f"the scenario has {scenario.channels} channels at {scenario.rate_hz:g} Hz,"
                f" but the emulator has {channels} at {rate_hz:g} Hz"
            )
        size = self._format.message_samples
        with closing(_pieces(scenario, size * max(1, round(_PIECE_S * rate_hz / size)))) as pieces:
            self._stream(pieces, scenario.start_ns, speed, stop or threading.Event())

    def _stream(
        self,
        pieces: Iterable[np.ndarray],
        start_ns: int,
        speed: float | None,
        stop: threading.Event,
    ) -> None:
        if speed is not None:
            check.positive("speed", speed)
        form, sent, began = self._format, 0, None
        for piece in pieces:
            began = began or time.monotonic()  # Making the first piece is not lateness.
            for row in range(0, len(piece), form.message_samples):
                data = piece[row : row + form.message_samples]
                message = form.message(data, int(start_ns) + round(sent * 10**9 / form.rate_hz))
                sent += len(data)
                due = began + sent / form.rate_hz / speed if speed else began
                if stop.wait(max(0.0, due - time.monotonic())):
                    return
                if self._format is not form:
                    raise StreamdasError("the emulator was reconfigured while it was sending")
                if len(data) != self._announced_samples:
                    self._announce(form, len(data), stop)
                self._publish(message, stop)

    def _announce(self, form: AsnFormat, samples: int, stop: threading.Event | None = None) -> None:
        header = json.dumps(form.header(samples)).encode()
        if self._publish(header, stop, greeting=True):
            self._format, self._announced_samples = form, samples

    def _publish(
        self, message: bytes, stop: threading.Event | None = None, *, greeting: bool = False
    ) -> bool:
        """Wait for room and send. False means that ``stop`` came first."""
        while stop is None or not stop.is_set():
            with self._lock:
                if self._closed.is_set():
                    raise StreamdasError(f"the emulator at {self.url} is closed")
                try:
                    self._socket.send(message, zmq.NOBLOCK)
                except zmq.Again:
                    pass  # A subscriber's queue is full: wait below, with the lock released.
                else:
                    if greeting:
                        self._socket.setsockopt(zmq.XPUB_WELCOME_MSG, message)
                    return True
            time.sleep(_POLL_S / 5)
        return False

    def _greet(self) -> None:
        """Count subscribers. ZeroMQ also sends its greeting only while the socket is in use."""
        while not self._closed.wait(_POLL_S):
            with self._lock:
                while self._socket.poll(0):
                    self._subscribers += {b"\x01": 1, b"\x00": -1}.get(self._socket.recv()[:1], 0)


def _pieces(scenario: Scenario, size: int) -> Generator[np.ndarray, None, None]:
    """The record in pieces, each made while the one before is sent, to keep the pace even."""
    total, rate_hz = round(scenario.duration_s * scenario.rate_hz), scenario.rate_hz

    def make(first: int) -> np.ndarray:
        return scenario.record(first / rate_hz, min(first + size, total) / rate_hz)

    with ThreadPoolExecutor(1) as pool:
        ready = make(0)
        for first in range(size, total, size):
            coming = pool.submit(make, first)
            yield ready
            ready = coming.result()
        yield ready
