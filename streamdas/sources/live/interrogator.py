"""Live interrogators by URL, and staying connected to them."""

import re
from importlib import import_module
from typing import Protocol

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.live.reading_thread import ReadingThread

# Each is a module here with `connect(host, port, settings)`, which gives a `Connection`.
_VENDORS = ("asn", "febus", "optasense", "xdas")
_SCHEMES = (*_VENDORS, "streamdas")
_URL = re.compile(r"(?P<scheme>[^:/]*)://(?P<host>[^:/]*):?(?P<port>.*?)/?")
_HOST = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,62}(\.[A-Za-z0-9_-]{1,63})*\.?")


class LiveSource(Protocol):
    def receive(self, timeout_s: float) -> Piece | None:
        """The next piece, or None if there is none yet. After a `SourceError` it goes on."""

    def close(self) -> None: ...


def check_url(url: str) -> None:
    """Raise `SourceError` unless this can be a live source's address. Nothing is connected."""
    _split(url)


def open_source(url: str, settings: SourceSettings, since_ns: int | None = None) -> LiveSource:
    """A source that connects, and connects again, whenever the interrogator is there.

    `since_ns` is where the published stream ends. A source that keeps its past starts there.
    """
    scheme, host, port = _split(url)
    if scheme in _VENDORS:
        connection = import_module(f"streamdas.sources.live.{scheme}").connect(host, port, settings)
    else:
        from streamdas.sources.live.follower import Follower

        connection = Follower(host, port, settings, since_ns)
    return ReadingThread(url, connection, settings.reconnect_s, since_ns)


def _split(url: str) -> tuple[str, str, int]:
    found = _URL.fullmatch(url)
    if found is None or (scheme := found["scheme"].lower()) not in _SCHEMES:
        known = ", ".join(f"{name}://" for name in _SCHEMES)
        raise SourceError(f"{url!r} is no live source: it must begin with one of {known}")
    if not _HOST.fullmatch(found["host"]):
        raise SourceError(f"{url!r} needs a host name or an IPv4 address before its port")
    highest = 65535 if scheme in _VENDORS else 65534  # streamdas uses the next port too
    if not re.fullmatch(r"[0-9]{1,5}", found["port"]) or not 0 < int(found["port"]) <= highest:
        raise SourceError(f"{url!r} needs a port from 1 to {highest} after the host and a colon")
    return scheme, found["host"], int(found["port"])
