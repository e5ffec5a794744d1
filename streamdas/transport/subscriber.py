"""A service's end of the link: every item once and in order, whatever PUB/SUB drops."""

import logging
import time
from collections.abc import Callable

import zmq

from streamdas.errors import WireError
from streamdas.transport.curve import secure_client
from streamdas.transport.sockets import Address, open_socket
from streamdas.transport.wire import Fetch, Heartbeat, Item, Lost, Message, Progress, decode, encode

log = logging.getLogger(__name__)

_SILENCE_S = 1.0  # four heartbeats
_REPLY_S, _LONGEST_REPLY_S = 2.0, 16.0


class Subscriber:
    """Follows one stream from `next_sequence` on. `locate` says where its adapter is now."""

    def __init__(
        self,
        name: str,
        locate: Callable[[], Address | None],
        stream_id: int | None = None,
        next_sequence: int = 0,
    ) -> None:
        self.stream_id = stream_id
        self.next_sequence = next_sequence
        self.keep_from = next_sequence
        self._name = name
        self._locate = locate
        self._address: Address | None = None
        self._stream, self._requests = open_socket(zmq.SUB), open_socket(zmq.DEALER)
        self._published = 0
        self._early: Item | None = None
        self._heard_s = self._asked_s = -float("inf")
        self._reply_s = _REPLY_S

    @property
    def is_behind(self) -> bool:
        return self.next_sequence < self._published

    @property
    def silent_s(self) -> float:
        """Since the adapter was last heard; infinite if it never was."""
        return time.monotonic() - self._heard_s

    def receive(self, timeout_s: float) -> Item | Lost | None:
        """The next item, or word that it is gone; None if neither came in time."""
        self.report()
        deadline_s = time.monotonic() + timeout_s
        while True:
            message = self._advance(min(max(deadline_s - time.monotonic(), 0), 0.1))
            if message is not None:
                self.next_sequence = (
                    message.resume_at if isinstance(message, Lost) else message.sequence + 1
                )
                self._asked_s = -float("inf")
                return message
            if time.monotonic() >= deadline_s:
                return None

    def report(self) -> None:
        """Tell the adapter how far we are, which lets a replay go on."""
        self._send(Progress(sequence=self.next_sequence, name=self._name, keep_from=self.keep_from))

    def close(self) -> None:
        self._stream.close()
        self._requests.close()

    def _advance(self, wait_s: float) -> Item | Lost | None:
        if self._early is not None and self._early.sequence <= self.next_sequence:
            early, self._early = self._early, None
            return early if early.sequence == self.next_sequence else None
        if self.silent_s > _SILENCE_S:
            self._connect()
        behind = self.is_behind
        if self._early is None and self._stream.poll(0 if behind else int(wait_s * 1000)):
            self._listen()
            return None
        return self._fetch(wait_s) if behind else None

    def _listen(self) -> None:
        message = self._read(self._stream)
        if isinstance(message, Heartbeat):
            self._published = message.sequence
        elif isinstance(message, Item):
            self._published = max(self._published, message.sequence + 1)
            self._early = message

    def _fetch(self, wait_s: float) -> Item | Lost | None:
        if time.monotonic() - self._asked_s > self._reply_s:
            # On a slow link, asking again too soon would only fill it with copies.
            is_repeat = self._asked_s > -float("inf")
            self._reply_s = min(2 * self._reply_s, _LONGEST_REPLY_S) if is_repeat else _REPLY_S
            self._asked_s = time.monotonic()
            self._send(Fetch(sequence=self.next_sequence))
        if self._requests.poll(int(wait_s * 1000)):
            reply = self._read(self._requests)
            if isinstance(reply, Item | Lost) and reply.sequence == self.next_sequence:
                return reply
        return None

    def _read(self, socket: zmq.Socket[bytes]) -> Message | None:
        try:
            message, stream_id = decode(socket.recv(copy=False).buffer)
        except WireError as error:
            log.warning("%s; it will be asked for again", error)
            return None
        if self._address is None or self._address.stream_id not in (None, stream_id):
            return None
        if stream_id != self.stream_id:
            # An adapter on a new store counts from zero.
            self.stream_id, self._early = stream_id, None
            self.next_sequence = self.keep_from = self._published = 0
        self._heard_s = time.monotonic()
        return message

    def _send(self, message: Message) -> None:
        # While the adapter is away nothing is queued: each of these is sent again anyway.
        if self.stream_id is not None and self._requests.poll(0, zmq.POLLOUT):
            self._requests.send(encode(message, self.stream_id))

    def _connect(self) -> None:
        address = self._locate()
        if address is None or address == self._address:
            return
        self.close()
        self._address, self._asked_s = address, -float("inf")
        self._stream, self._requests = open_socket(zmq.SUB), open_socket(zmq.DEALER)
        for socket in (self._stream, self._requests):
            secure_client(socket, address.host, address.public_key)
        self._stream.subscribe(b"")
        self._stream.connect(f"tcp://{address.host}:{address.stream_port}")
        self._requests.connect(f"tcp://{address.host}:{address.request_port}")
