"""Live interrogators by URL, and staying connected to them."""

import logging
import re
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Protocol

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.piece import Piece

log = logging.getLogger(__name__)

# Each is a module here with a class `Connection(host, port, settings)`.
_MODULES = {"asn": "asn"}
_URL = re.compile(r"(?P<scheme>[^:/]*)://(?P<host>\[[0-9a-fA-F:.]+\]|[^:/]*):?(?P<port>.*?)/?")
_HOST = re.compile(r"\[.+\]|[A-Za-z0-9][A-Za-z0-9._-]{0,252}")
_MAX_PATIENCE = 8


class LiveSource(Protocol):
    def receive(self, timeout_s: float) -> Piece | None:
        """The next piece, or None if there is none yet. After a `SourceError` it goes on."""

    def close(self) -> None: ...


def check_url(url: str) -> None:
    """Raise `SourceError` unless this can be a live source's address. Nothing is connected."""
    _split(url)


def open_source(url: str, settings: SourceSettings) -> LiveSource:
    """A source that connects, and connects again, whenever the interrogator is there."""
    scheme, host, port = _split(url)
    module = import_module(f"streamdas.sources.{_MODULES[scheme]}")
    return _Persistent(url, partial(module.Connection, host, port, settings), settings.reconnect_s)


def _split(url: str) -> tuple[str, str, int]:
    found = _URL.fullmatch(url)
    if found is None or (scheme := found["scheme"].lower()) not in _MODULES:
        known = ", ".join(f"{name}://" for name in _MODULES)
        raise SourceError(f"{url!r} is no live source: it must begin with one of {known}")
    if not _HOST.fullmatch(found["host"]):
        raise SourceError(f"{url!r} needs a host, as in {scheme}://192.168.1.20:3333")
    if not re.fullmatch(r"[0-9]{1,5}", found["port"]) or not 0 < int(found["port"]) < 65536:
        raise SourceError(f"{url!r} needs a port from 1 to 65535 after the host and a colon")
    return scheme, found["host"], int(found["port"])


class _Persistent:
    """Replaces a connection that stays open but has gone silent."""

    def __init__(self, url: str, connect: Callable[[], LiveSource], reconnect_s: float) -> None:
        self._url = url
        self._connect = connect
        self._connection = connect()
        self._reconnect_s = self._usual_s = self._patience_s = reconnect_s
        self._heard_s = time.monotonic()

    def receive(self, timeout_s: float) -> Piece | None:
        piece = self._connection.receive(timeout_s)
        now_s = time.monotonic()
        if piece is not None:
            # A source of long pieces is silent between them.
            length_s = float(len(piece.data) / piece.acquisition.rate_hz)
            self._usual_s = self._patience_s = max(self._reconnect_s, 3 * length_s)
            self._heard_s = now_s
        elif now_s - self._heard_s > self._patience_s:
            log.info("no data from %s for %.0f s: connecting again", self._url, self._patience_s)
            self._connection.close()
            self._connection = self._connect()
            self._heard_s = now_s
            # On a slow link the first message may itself take longer than we waited.
            self._patience_s = min(2 * self._patience_s, _MAX_PATIENCE * self._usual_s)
        return piece

    def close(self) -> None:
        self._connection.close()
