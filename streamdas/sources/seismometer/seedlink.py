"""A span of one channel from a SeedLink 3 server.

Each request has a connection of its own, so nothing has to be remembered between them. ObsPy's
client is not used: it retries for as long as it likes, and does not say why it got nothing.
"""

import io
import socket
import time
from collections.abc import Callable
from datetime import UTC, datetime

from streamdas.errors import SourceError
from streamdas.times import NS_PER_S

_HEADER_BYTES, _RECORD_BYTES = 8, 512
_QUIET_S = 3.0  # a server holds the line open for data that it does not have yet
_LONGEST_S = 30.0
_LINE_BYTES = 256


def fetch_records(
    address: tuple[str, int], channel: str, start_ns: int, end_ns: int, beat: Callable[[], None]
) -> bytes:
    """The miniSEED records that the server has now. `beat` is called while they come."""
    network, station, location, code = channel.split(".")
    commands = (
        f"STATION {station} {network}",
        f"SELECT {location}{code}.D",
        f"TIME {_stamp(start_ns // NS_PER_S)} {_stamp(end_ns // NS_PER_S + 1)}",
    )
    name = f"seedlink://{address[0]}:{address[1]}"
    try:
        with socket.create_connection(address, _QUIET_S) as link, link.makefile("rb") as replies:
            link.sendall(b"HELLO\r\n")
            if not replies.readline(_LINE_BYTES).startswith(b"SeedLink"):
                raise SourceError(f"{name} is not a SeedLink server")
            replies.readline(_LINE_BYTES)
            for command in commands:
                link.sendall(f"{command}\r\n".encode())
                if replies.readline(_LINE_BYTES).strip() != b"OK":
                    raise SourceError(f"{name} refuses {command.split()[0]} for {channel}")
            link.sendall(b"END\r\n")
            return _records(replies, name, beat)
    except OSError as error:
        raise SourceError(f"cannot read {name}: {error.strerror or error}") from error


def _records(replies: io.BufferedReader, name: str, beat: Callable[[], None]) -> bytes:
    records, deadline_s = bytearray(), time.monotonic() + _LONGEST_S
    try:
        while time.monotonic() < deadline_s and (start := replies.read(3)) not in (b"END", b""):
            if not start.startswith(b"SL"):
                raise SourceError(f"{name} sent something other than packets of 512 bytes")
            packet = start + replies.read(_HEADER_BYTES + _RECORD_BYTES - len(start))
            if len(packet) == _HEADER_BYTES + _RECORD_BYTES:
                records += packet[_HEADER_BYTES:]
            beat()
    except (TimeoutError, ConnectionError):
        return bytes(records)  # the rest is asked for again
    return bytes(records)


def _stamp(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y,%m,%d,%H,%M,%S")
