"""What every emulated interrogator shares: pacing, a serving thread and its end."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import ClassVar, Self

import numpy as np
import zmq
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError, StreamdasError

from . import _checks as check
from ._format import Format
from ._scenario import Scenario

POLL_S = 0.005
LINGER_S = 5.0
_PIECE_S = 10.0


class Emulator(ABC):
    """Serves strain rate on 127.0.0.1 from creation until ``close``, or the end of a ``with``."""

    _SCHEME: ClassVar[str]

    def __init__(self, form: Format, port: int) -> None:
        check.integer("port", port, 0, 65535)
        self._format = form
        self._port = port
        self._subscribers = 0
        self._closed = threading.Event()
        self._lock = threading.Lock()  # A socket takes one thread at a time.
        self._context = zmq.Context()
        self._server = threading.Thread(target=self._run, name="emulator", daemon=True)

    @property
    def port(self) -> int:
        return self._port

    @property
    def url(self) -> str:
        return f"{self._SCHEME}://127.0.0.1:{self._port}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the port, after giving subscribers up to 5 s to take what is queued."""
        deadline = time.monotonic() + LINGER_S
        while self._is_owing() and time.monotonic() < deadline and not self._closed.wait(POLL_S):
            pass
        self._closed.set()
        self._server.join()
        with self._lock:
            self._context.destroy(linger=round(LINGER_S * 1000))

    def wait_for_subscriber(self, timeout_s: float = 10.0) -> None:
        """Return once a subscriber is connected, or raise ``StreamdasError``."""
        check.number("timeout_s", timeout_s, 0)
        deadline = time.monotonic() + timeout_s
        while not self._subscribers:
            if self._closed.wait(POLL_S):
                raise StreamdasError(f"the emulator at {self.url} is closed")
            if time.monotonic() > deadline and not self._subscribers:
                raise StreamdasError(f"nobody subscribed to {self.url} within {timeout_s:g} s")

    def send_raw(self, message: bytes) -> None:
        """Send any bytes as one message."""
        self._when_taken(lambda: self._offer(message))

    def send(self, data: ArrayLike, start_ns: int, *, speed: float | None = None) -> None:
        """Send [time, channel] data at ``speed`` times real time, or as fast as it is taken."""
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
                self._send_samples(message, len(data), stop)

    @abstractmethod
    def _offer(self, message: bytes) -> bool:
        """Send a message, unless there is no room for it. The lock is held."""

    @abstractmethod
    def _serve(self) -> None:
        """Attend to clients, without waiting. The lock is held."""

    def _is_owing(self) -> bool:
        """Whether a client has yet to ask for something that was sent."""
        return False

    def _send_samples(self, message: bytes, samples: int, stop: threading.Event) -> None:
        self._when_taken(lambda: self._offer(message), stop)

    def _when_taken(self, offer: Callable[[], bool], stop: threading.Event | None = None) -> bool:
        """Wait for room and send. False means that ``stop`` came first."""
        while stop is None or not stop.is_set():
            with self._lock:
                if self._closed.is_set():
                    raise StreamdasError(f"the emulator at {self.url} is closed")
                if offer():
                    return True
            time.sleep(POLL_S / 5)
        return False

    def _bind(self, socket: zmq.Socket[bytes]) -> None:
        try:
            socket.bind(f"tcp://127.0.0.1:{self._port or '*'}")
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise StreamdasError(f"cannot serve on 127.0.0.1:{self._port}: {error}") from error
        self._port = int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def _run(self) -> None:
        while not self._closed.wait(POLL_S):
            with self._lock:
                self._serve()


class Broadcaster(Emulator):
    """A ZeroMQ publisher that greets. A slow subscriber holds it up; with none, data is dropped."""

    def __init__(self, form: Format, port: int, greeting: bytes) -> None:
        super().__init__(form, port)
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.setsockopt(zmq.XPUB_VERBOSER, 1)
        self._socket.setsockopt(zmq.XPUB_NODROP, 1)
        self._socket.setsockopt(zmq.SNDHWM, 64)
        self._socket.setsockopt(zmq.XPUB_WELCOME_MSG, greeting)
        self._bind(self._socket)
        self._server.start()

    def _offer(self, message: bytes) -> bool:
        try:
            self._socket.send(message, zmq.NOBLOCK)
        except zmq.Again:
            return False
        return True

    def _serve(self) -> None:
        """Count subscribers. ZeroMQ also sends its greeting only while the socket is in use."""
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
