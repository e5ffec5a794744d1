"""What every protocol's connection offers, and the ZeroMQ that several share."""

from collections.abc import Callable
from typing import Protocol

import zmq

from streamdas.sources.assembly.piece import MAX_MESSAGE_BYTES, Piece

_QUEUED_MESSAGES = 8  # ZeroMQ counts messages; the queue that is bounded in bytes is the feed's


class Connection(Protocol):
    """Used from one thread. It can be opened again after `close`, and remembers the stream."""

    def open(self) -> None:
        """Start connecting. The other end need not be there."""

    def read(self, timeout_s: float) -> list[Piece]:
        """What has come. After a `SourceError` it goes on."""

    def close(self) -> None: ...


def zmq_client(kind: int, host: str, port: int) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.MAXMSGSIZE, MAX_MESSAGE_BYTES)
    socket.setsockopt(zmq.RCVHWM, _QUEUED_MESSAGES)
    if kind == zmq.SUB:
        socket.subscribe(b"")
    socket.connect(f"tcp://{host}:{port}")
    return socket


class Subscription:
    """A ZeroMQ subscription whose messages go through a parser."""

    def __init__(self, host: str, port: int, parse: Callable[[bytes], list[Piece]]) -> None:
        self._address = host, port
        self._parse = parse

    def open(self) -> None:
        self._socket = zmq_client(zmq.SUB, *self._address)

    def read(self, timeout_s: float) -> list[Piece]:
        return self._parse(self._socket.recv()) if self._socket.poll(int(timeout_s * 1000)) else []

    def close(self) -> None:
        self._socket.close()
