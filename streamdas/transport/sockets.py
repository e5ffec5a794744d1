"""What both ends of the link share."""

from dataclasses import dataclass

import zmq

from streamdas.transport.wire import MAX_BYTES

# Beyond this many queued messages ZeroMQ drops, and the spool serves them: memory stays bounded.
_QUEUED_MESSAGES = 16


@dataclass(frozen=True)
class Address:
    """Where an adapter listens."""

    host: str
    stream_port: int
    request_port: int
    stream_id: int | None = None
    """Set when the ports were free ones, which another monitor may have taken since."""


def open_socket(kind: int) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.MAXMSGSIZE, MAX_BYTES)
    if kind in (zmq.PUB, zmq.SUB):
        socket.set_hwm(_QUEUED_MESSAGES)
    return socket
