"""The adapter's end of the link: it publishes, beats, and serves what a service missed."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import zmq

from streamdas.config import TransportSettings
from streamdas.errors import StreamdasError, WireError
from streamdas.transport.curve import Doorkeeper, is_loopback
from streamdas.transport.sockets import Address, open_socket
from streamdas.transport.spool import Spool
from streamdas.transport.wire import Fetch, Heartbeat, Item, Lost, Progress, decode, encode

log = logging.getLogger(__name__)

_HEARTBEAT_S = 0.25


class Publisher:
    """Numbers items, spools them, and only then sends them."""

    def __init__(
        self, settings: TransportSettings, spool: Spool, stream_id: int, next_sequence: int
    ) -> None:
        self._spool = spool
        self._stream_id = stream_id
        self.next_sequence = next_sequence
        self.message_bytes = 0
        self._progress: dict[str, tuple[Progress, float]] = {}
        self._heard = threading.Condition()
        self._sending = threading.Lock()
        self._closed = threading.Event()
        self._failure: BaseException | None = None
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._stream = open_socket(zmq.PUB, self._context)
        self._requests = open_socket(zmq.ROUTER, self._context)
        self._doorkeeper: Doorkeeper | None = None
        try:
            self.address = self._listen(settings.host, settings.port)
        except StreamdasError:
            self._context.destroy(linger=0)
            raise
        self._server = threading.Thread(target=self._serve, daemon=True)
        self._server.start()

    def publish(self, items: Sequence[Item], commit: Callable[[int], None]) -> None:
        """Send items. `commit` must first record the next sequence number, so none is reused."""
        if self._failure is not None:
            raise self._failure
        raws = []
        for sequence, item in enumerate(items, self.next_sequence):
            raws.append(encode(replace(item, sequence=sequence), self._stream_id))
            self._spool.append(sequence, raws[-1])
        commit(self.next_sequence + len(raws))
        with self._sending:
            self.next_sequence += len(raws)
            for raw in raws:
                self._stream.send(raw, copy=False)
                self.message_bytes = max(self.message_bytes, len(raw))

    def progress(self, within_s: float = float("inf")) -> dict[str, Progress]:
        """The latest word from each service heard within so long."""
        with self._heard:
            since_s = time.monotonic() - within_s
            return {name: said for name, (said, at_s) in self._progress.items() if at_s >= since_s}

    def wait_for_progress(self, timeout_s: float) -> None:
        with self._heard:
            self._heard.wait(timeout_s)
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        self._closed.set()
        self._server.join()
        self._context.destroy(linger=0)

    def _listen(self, host: str, port: int) -> Address:
        public_key = None
        if not is_loopback(host):
            self._doorkeeper = Doorkeeper(self._context, host)
            self._doorkeeper.guard(self._stream)
            self._doorkeeper.guard(self._requests)
            public_key = self._doorkeeper.public_key
        ports = _bind(self._stream, host, port), _bind(self._requests, host, port and port + 1)
        return Address(host, *ports, self._stream_id, public_key)

    def _serve(self) -> None:
        beat_due_s, poller = 0.0, zmq.Poller()
        poller.register(self._requests, zmq.POLLIN)
        if self._doorkeeper is not None:
            poller.register(self._doorkeeper.socket, zmq.POLLIN)
        try:
            while not self._closed.is_set():
                if time.monotonic() >= beat_due_s:
                    beat_due_s = time.monotonic() + _HEARTBEAT_S
                    with self._sending:
                        beat = Heartbeat(sequence=self.next_sequence)
                        self._stream.send(encode(beat, self._stream_id))
                ready = dict(poller.poll(100))
                if self._doorkeeper is not None and self._doorkeeper.socket in ready:
                    self._doorkeeper.answer()
                if self._requests in ready:
                    sender, *_, raw = self._requests.recv_multipart()
                    self._answer(sender, raw)
        except BaseException as error:  # raised again in the adapter's own thread
            self._failure = error
            raise

    def _answer(self, sender: bytes, raw: bytes) -> None:
        try:
            request, stream_id = decode(raw)
        except WireError as error:
            log.warning("ignored a request: %s", error)
            return
        if stream_id != self._stream_id:
            return
        if isinstance(request, Progress):
            with self._heard:
                self._progress[request.name] = (request, time.monotonic())
                self._heard.notify_all()
        elif isinstance(request, Fetch) and request.sequence < self.next_sequence:
            self._requests.send_multipart([sender, self._spooled(request.sequence)], copy=False)

    def _spooled(self, sequence: int) -> bytes | bytearray:
        published = self.next_sequence
        if (raw := self._spool.read(sequence)) is not None:
            try:
                decode(raw)
            except WireError as error:
                log.warning("message %d in the spool is lost: %s", sequence, error)
            else:
                return raw
        resume_at = min(self._spool.first_after(sequence) or published, published)
        return encode(Lost(sequence=sequence, resume_at=resume_at), self._stream_id)


def _bind(socket: zmq.Socket[bytes], host: str, port: int) -> int:
    try:
        socket.bind(f"tcp://{host.replace('localhost', '127.0.0.1')}:{port or '*'}")
    except zmq.ZMQError as error:
        raise StreamdasError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    return int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rsplit(":", 1)[1])
