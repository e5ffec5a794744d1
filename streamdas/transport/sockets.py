"""What both ends of the link share."""

from dataclasses import dataclass

import zmq

from streamdas.transport.wire import MAX_BYTES

# Beyond this many queued messages ZeroMQ drops, and the spool serves them: memory stays bounded.
_QUEUED_MESSAGES = 16
_PROBE_S = 5
_DEAD_LINK_MS = 30_000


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
    # TCP finds a dead link. ZeroMQ's own heartbeats would abort a process whose queue is full.
    socket.setsockopt(zmq.TCP_KEEPALIVE, 1)
    socket.setsockopt(zmq.TCP_KEEPALIVE_IDLE, _PROBE_S)
    socket.setsockopt(zmq.TCP_KEEPALIVE_INTVL, _PROBE_S)
    socket.setsockopt(zmq.TCP_MAXRT, _DEAD_LINK_MS)
    socket.set_hwm(_QUEUED_MESSAGES if kind in (zmq.PUB, zmq.SUB) else 4 * _QUEUED_MESSAGES)
    return socket
