"""What both ends of the link share."""

from dataclasses import dataclass

import zmq

from streamdas.transport.wire import MAX_BYTES

# Beyond this many queued messages ZeroMQ drops, and the spool serves them: memory stays bounded.
_QUEUED_MESSAGES = 16
_DEAD_LINK_MS = 30_000  # one block must cross in this time


@dataclass(frozen=True)
class Address:
    """Where an adapter listens."""

    host: str
    stream_port: int
    request_port: int
    stream_id: int | None = None
    """Set when the ports were free ones, which another monitor may have taken since."""
    public_key: str | None = None


def open_socket(
    kind: int, context: zmq.Context[zmq.Socket[bytes]] | None = None
) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = (context or zmq.Context.instance()).socket(kind)
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.MAXMSGSIZE, MAX_BYTES)
    socket.setsockopt(zmq.HEARTBEAT_IVL, 2000)
    socket.setsockopt(zmq.HEARTBEAT_TIMEOUT, _DEAD_LINK_MS)
    socket.set_hwm(_QUEUED_MESSAGES if kind in (zmq.PUB, zmq.SUB) else 4 * _QUEUED_MESSAGES)
    return socket
