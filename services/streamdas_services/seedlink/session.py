"""One client, from its first command to its last packet."""

import asyncio
import re
from collections.abc import AsyncIterator
from typing import Protocol

from streamdas.observatory.miniseed import Codes
from streamdas.store.observatory.buffer import BufferHead, RecordBuffer
from streamdas_services.seedlink.feed import Feed
from streamdas_services.seedlink.info import SOFTWARE
from streamdas_services.seedlink.requests import CommandError, StationRequest

HANDSHAKE_S = 120.0
STALLED_S = 120.0
"""A client that takes nothing for this long is dropped. It can resume."""
_LONGEST_LINE = 255
_SPARE_REQUESTS = 100  # beyond two for each station
_INFO_PAUSE_S = 0.1


class Offer(Protocol):
    """What the server has."""

    buffer: RecordBuffer
    head: BufferHead
    firsts: list[int]
    stations: list[Codes]
    network: str
    organization: str

    def info(self, level: str) -> bytes: ...

    async def wait_for_more(self) -> None: ...


class Session:
    def __init__(
        self, offer: Offer, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._offer, self._reader, self._writer = offer, reader, writer
        self._requests: list[StationRequest] = []
        self._current: StationRequest | None = StationRequest()
        self._is_batch = self._is_multistation = False

    async def run(self) -> None:
        """Raises `TimeoutError` or `OSError` for a client that stalls or goes."""
        commands = self._commands()
        async with asyncio.timeout(HANDSHAKE_S):
            if not await self._negotiate(commands):
                return
        tasks = [asyncio.create_task(one) for one in (self._stream(), self._listen(commands))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
            if tasks[0] in done:  # it is the client that hangs up after END
                await asyncio.wait_for(tasks[1], STALLED_S)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _commands(self) -> AsyncIterator[list[str]]:
        rest = b""
        while chunk := await self._reader.read(1024):
            *lines, rest = re.split(rb"[\r\n]", rest + chunk)
            if max(map(len, [*lines, rest])) > _LONGEST_LINE:
                return
            for line in lines:
                if words := line.decode("ascii", "replace").upper().split():
                    yield words
            await asyncio.sleep(0)  # the other clients' turn

    async def _negotiate(self, commands: AsyncIterator[list[str]]) -> bool:
        """Whether data is to follow."""
        async for verb, *words in commands:
            if verb == "BYE":
                break
            if verb == "END" and self._requests:
                return True
            if verb == "INFO":
                await self._inform(words)
                continue
            try:
                answer = self._obey(verb, words)
            except CommandError:
                answer = "" if self._is_batch else "ERROR\r\n"
            if self._requests and not self._is_multistation:
                return True
            await self._send(answer.encode("ascii", "replace"))
        return False

    def _obey(self, verb: str, words: list[str]) -> str:
        offer, request = self._offer, self._current
        if verb == "HELLO":
            return f"{SOFTWARE}\r\n{offer.organization}\r\n"
        if verb == "CAT":
            return "".join(f"{one[0]:2} {one[1]:5} {one[3]}\r\n" for one in offer.stations) + "END"
        if verb == "BATCH":
            self._is_batch = True
            return "OK\r\n"
        if verb == "STATION":
            self._choose(words)
        elif verb == "SELECT" and request is not None:
            request.select(words)
        elif verb in ("DATA", "FETCH", "TIME") and request is not None:
            request.act(verb, words)
            if not self._is_multistation:
                self._requests = [request]
        else:
            raise CommandError
        return "" if self._is_batch else "OK\r\n"

    def _choose(self, words: list[str]) -> None:
        offer, self._current, self._is_multistation = self._offer, None, True
        if len(words) not in (1, 2):
            raise CommandError
        if len(self._requests) >= 2 * len(offer.stations) + _SPARE_REQUESTS and offer.stations:
            raise CommandError
        request = StationRequest(words[0], words[1] if len(words) > 1 else offer.network)
        # Before the first data the stations are not known, and a client may wait for them.
        is_early = not offer.stations and len(self._requests) < 20 * _SPARE_REQUESTS
        if not (is_early or any(map(request.names, offer.stations))):
            raise CommandError
        self._requests.append(request)
        self._current = request

    async def _stream(self) -> None:
        offer = self._offer
        feed = Feed(offer.buffer, self._requests, offer.head["next_record"])
        while not feed.is_complete(offer.head):
            if feed.is_behind(offer.head):
                await self._send(feed.packets(offer.head, offer.firsts))
                await asyncio.sleep(0)
            else:
                await offer.wait_for_more()
        await self._send(b"END")

    async def _listen(self, commands: AsyncIterator[list[str]]) -> None:
        async for verb, *words in commands:
            if verb == "BYE":
                break
            if verb == "INFO":
                await self._inform(words)

    async def _inform(self, words: list[str]) -> None:
        await self._send(self._offer.info(words[0] if words else ""))
        await asyncio.sleep(_INFO_PAUSE_S)

    async def _send(self, raw: bytes) -> None:
        self._writer.write(raw)
        async with asyncio.timeout(STALLED_S):
            await self._writer.drain()
