"""One client's place in the buffer, and the packets that are due to it."""

import numpy as np

from streamdas.observatory import miniseed
from streamdas.observatory.miniseed import Records
from streamdas.store.observatory.buffer import BufferHead, RecordBuffer
from streamdas.times import NS_PER_S
from streamdas_services.seedlink.requests import NEVER_NS, SEQUENCES, StationRequest

_RECORDS_AT_ONCE = 512
_SAME_PACKET_NS = 600 * NS_PER_S
_NOTHING = (NEVER_NS, 0, 0)


class Feed:
    """All stations share one run of numbers, so one number resumes a request with wildcards."""

    def __init__(self, buffer: RecordBuffer, requests: list[StationRequest], end: int) -> None:
        self._buffer, self._requests, self._firsts = buffer, requests, buffer.firsts()
        self._by_time: dict[int, int] = {}
        self._limits = [self._limits_of(request, end) for request in requests]
        self._by_name: dict[bytes, tuple[int, int, int]] = {}
        self._next = min(first for first, _, _ in self._limits)
        self._end_ns = max(request.end_ns for request in requests)
        self._is_dialup = all(request.is_dialup for request in requests)

    def is_behind(self, head: BufferHead) -> bool:
        return self._next < head["next_record"]

    def is_complete(self, head: BufferHead) -> bool:
        return not self.is_behind(head) and (self._is_dialup or head["end_ns"] >= self._end_ns)

    def packets(self, head: BufferHead, firsts: list[int]) -> bytes:
        """The next few. There may be none although it is behind."""
        end = head["next_record"]
        first = max(self._next, firsts[0]) if firsts else end
        first, records = self._buffer.read(first, min(first + _RECORDS_AT_ONCE, end), firsts)
        self._next = first + len(records)
        if not len(records):
            return b""
        limits = np.array([self._for(name) for name in miniseed.headers(records)["name"].tolist()])
        starts_ns, ends_ns = miniseed.spans_ns(records)
        numbers = first + np.arange(len(records))
        due = (numbers >= limits[:, 0]) & (ends_ns > limits[:, 1]) & (starts_ns <= limits[:, 2])
        if starts_ns.min() > self._end_ns and head["end_ns"] > self._end_ns:
            self._next = next((one for one in firsts if one > first), end)  # the rest is later yet
        due &= miniseed.is_whole(records)
        return _packets(numbers[due].tolist(), records[due])

    def _for(self, name: bytes) -> tuple[int, int, int]:
        if name not in self._by_name:
            codes, pairs = miniseed.codes_of(name), zip(self._requests, self._limits, strict=True)
            self._by_name[name] = next((own for one, own in pairs if one.wants(codes)), _NOTHING)
        return self._by_name[name]

    def _limits_of(self, request: StationRequest, end: int) -> tuple[int, int, int]:
        """The first number and the span of time. If in doubt, a client gets too much."""
        start_ns = request.start_ns
        if request.sequence is not None:
            number = end - (end - request.sequence) % SEQUENCES
            if start_ns is None or self._follows(number, start_ns):
                return max(number, 0), -NEVER_NS, NEVER_NS
        if start_ns is None:
            return end, -NEVER_NS, NEVER_NS
        minute_ns = start_ns - start_ns % (60 * NS_PER_S)
        if minute_ns not in self._by_time:
            self._by_time[minute_ns] = self._buffer.first_reaching(minute_ns, end)
        return self._by_time[minute_ns], start_ns, request.end_ns

    def _follows(self, number: int, time_ns: int) -> bool:
        """Whether the packet before a number is of about a time: numbers come round again."""
        found, records = self._buffer.read(number - 1, number, self._firsts)
        if found != number - 1 or not len(records):
            return False
        return abs(int(miniseed.spans_ns(records)[0][0]) - time_ns) < _SAME_PACKET_NS


def _packets(numbers: list[int], records: Records) -> bytes:
    heads = b"".join(b"SL%06X" % (number % SEQUENCES) for number in numbers)
    return np.hstack([np.frombuffer(heads, np.uint8).reshape(-1, 8), records]).tobytes()
