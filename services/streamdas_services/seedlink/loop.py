"""The SeedLink service."""

import asyncio
import logging
import os
import socket
import time
from ipaddress import ip_address

from streamdas.errors import ConfigError
from streamdas.observatory.miniseed import Codes, spans_ns
from streamdas.store.observatory.buffer import HEAD, SEEDLINK_PORT, SERVED, RecordBuffer
from streamdas_services.runtime.service import Service
from streamdas_services.seedlink.info import Holdings, info_packets
from streamdas_services.seedlink.session import Session

log = logging.getLogger(__name__)

_POLL_S = 0.05
_NICENESS = 2
_REFUSALS_SAID_S = 600.0


def run(service: Service) -> None:
    os.nice(_NICENESS)
    asyncio.run(SeedLinkServer(service).serve())


class SeedLinkServer:
    def __init__(self, service: Service) -> None:
        self._service, self._settings = service, service.settings.observatory
        self.network = self._settings.network
        self.organization = self._settings.agency or service.database.cable
        self.buffer = RecordBuffer(service.database.folder)
        self.head, self.firsts = HEAD.default, list[int]()
        self.stations: list[Codes] = []
        self._more = asyncio.Event()
        self._clients: set[asyncio.StreamWriter] = set()
        self._started_ns, self._quiet_until_s = time.time_ns(), 0.0

    async def serve(self) -> None:
        """Until the service is told to stop."""
        self._look()
        server = await asyncio.start_server(self._welcome, sock=self._listener())
        try:
            while not self._service.stopping:
                self._service.beat()
                await asyncio.sleep(_POLL_S)
                self._look()
            await asyncio.sleep(_POLL_S)  # for the last packets to leave
        finally:
            server.close()
            for writer in self._clients:
                writer.close()
            await asyncio.sleep(_POLL_S)

    async def wait_for_more(self) -> None:
        await self._more.wait()

    def info(self, level: str) -> bytes:
        first = self.firsts[0] if self.firsts else 0
        first, oldest = self.buffer.read(first, first + 1, self.firsts)
        end_ns = self.head["end_ns"]
        held = Holdings(
            organization=self.organization,
            started_ns=self._started_ns,
            stations=self.stations,
            numbers=(first, self.head["next_record"] - 1) if len(oldest) else (0, 0),
            span_ns=(int(spans_ns(oldest)[0][0]) if len(oldest) else end_ns, end_ns),
        )
        return info_packets(level, held)

    def _look(self) -> None:
        if (head := HEAD.read(self._service.database)) != self.head:
            self.head, self.firsts = head, self.buffer.firsts()
            self.stations = [(a, b, c, d) for a, b, c, d in SERVED.read(self._service.database)]
            self._more.set()
            self._more = asyncio.Event()

    def _listener(self) -> socket.socket:
        host, port = self._settings.seedlink_host, self._settings.seedlink_port
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise ConfigError(
                f"SeedLink cannot listen on {host}:{port}: {cause}. "
                "See observatory.seedlink_host and seedlink_port"
            ) from error
        address, port = listener.getsockname()[:2]
        SEEDLINK_PORT.write(self._service.database, port)
        log.info("SeedLink is at %s:%d", host, port)
        if not ip_address(address).is_loopback:
            log.warning("SeedLink has no password: whoever can reach %s gets the data", host)
        return listener

    async def _welcome(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= self._settings.max_clients:
            if time.monotonic() >= self._quiet_until_s:
                self._quiet_until_s = time.monotonic() + _REFUSALS_SAID_S
                log.warning("a SeedLink client was refused: observatory.max_clients is reached")
            writer.transport.abort()
            return
        self._clients.add(writer)
        try:
            writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            await Session(self, reader, writer).run()
        except (ConnectionError, TimeoutError, asyncio.CancelledError) as error:
            log.debug("a SeedLink client left or stalled: %r", error)
        except OSError as error:
            log.warning("a SeedLink client was dropped: %s", error)
        finally:
            self._clients.discard(writer)
            writer.transport.abort()
