"""A Febus A1 interrogator on a loopback ZeroMQ socket."""

import struct
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import zmq
from numpy.typing import ArrayLike

from streamdas.errors import ConfigError

from ._emulator import Emulator
from ._format import Format

_QUEUED_BLOCKS = 64
_ABSENT_S = 2.0  # a client that has not asked for this long has gone


@dataclass(frozen=True, kw_only=True, eq=False)
class FebusFormat(Format):
    overlap: bool
    time_at_centre: bool
    time_origin: bool = False
    _before: dict[int, np.ndarray] = field(default_factory=dict)
    """The samples last sent, under the microsecond at which they end."""

    def __post_init__(self) -> None:
        super().__post_init__()
        steps_m = np.diff(np.asarray(self.distances_m, float))
        if not steps_m.size or np.ptp(steps_m) > 1e-6:
            raise ConfigError("distances_m must be two or more evenly spaced channels")

    def message(self, data: np.ndarray, start_ns: int) -> bytes:
        """The three frames, end to end."""
        step_ns = 1e9 / self.rate_hz
        earlier = self._before.get(round(start_ns, -3), data[:0])
        if self.overlap:
            self._before.clear()
            self._before[round(start_ns + round(len(data) * step_ns), -3)] = data.copy()
        block = np.concatenate([earlier, data])
        marked = (len(block) / 2 if self.time_at_centre else 0) - len(earlier)
        stamp = struct.pack("<id", 1, (start_ns + round(marked * step_ns)) / 10**9)
        first_m, second_m = np.asarray(self.distances_m, float)[:2]
        skipped, origin_m = divmod(first_m, second_m - first_m)
        origin_ms = -(marked + len(earlier)) * step_ns / 1e6 if self.time_origin else 0
        steps = struct.pack("<6d", second_m - first_m, step_ns / 1e6, 1, origin_m, origin_ms, 0)
        extents = (int(skipped), int(skipped) + self.channels - 1, 0, len(block) - 1, 0, 0)
        return (
            stamp + steps + struct.pack("<7i", *extents, 4) + (block * 1e9).astype("<f4").tobytes()
        )


class FebusEmulator(Emulator):
    """Serves strain rate as a Febus A1 does, to one client, until ``close``.

    A request is answered with the next block, or else with the last one again. With ``overlap``
    each block begins with the new samples of the one before. With ``time_origin`` the header says
    how long before its time a block begins. ``send_raw`` cuts its bytes into the three frames.
    Once 64 blocks wait, a slow client holds the sender up; with none, the oldest go.

    Parameters
    ----------
    distances_m
        Each channel's distance along the fibre, in metres.
    rate_hz
        The sample rate, in hertz.
    samples_per_message
        The number of time samples in one message.
    port
        The port on loopback. With 0 a free one is taken, and `url` says which.
    overlap, time_origin
        Whether blocks overlap, and whether the header has a time origin.
    time_at_centre
        Whether a block's time marks its middle instead of its start.

    Examples
    --------
    >>> with FebusEmulator(distances_m=4.0 * np.arange(8), rate_hz=500) as emulator:
    ...     emulator.url.startswith("febus://127.0.0.1:")  # the source for `streamdas run`
    True
    """

    _SCHEME = "febus"

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        samples_per_message: int | None = None,
        overlap: bool = False,
        time_at_centre: bool = False,
        time_origin: bool = False,
        port: int = 0,
    ) -> None:
        form = FebusFormat(
            distances_m=distances_m,
            rate_hz=rate_hz,
            samples_per_message=samples_per_message,
            overlap=overlap,
            time_at_centre=time_at_centre,
            time_origin=time_origin,
        )
        super().__init__(form, port)
        self._waiting: deque[bytes] = deque(maxlen=_QUEUED_BLOCKS)
        self._last: bytes | None = None
        self._asked_s = -_ABSENT_S
        self._asker: list[bytes] | None = None
        # Unlike REP, this can leave a request unanswered and take the next.
        self._socket = self._context.socket(zmq.ROUTER)
        self._bind(self._socket)
        self._server.start()

    def _offer(self, message: bytes) -> bool:
        if len(self._waiting) == _QUEUED_BLOCKS and self._subscribers:
            return False
        self._waiting.append(message)
        return True

    def _is_owing(self) -> bool:
        return bool(self._waiting and self._subscribers)

    def _serve(self) -> None:
        while self._socket.poll(0):
            self._asker, self._asked_s = self._socket.recv_multipart()[:-1], time.monotonic()
        if self._asker is not None and (self._waiting or self._last is not None):
            reply = self._waiting.popleft() if self._waiting else self._last or b""
            self._socket.send_multipart([*self._asker, reply[:12], reply[12:88], reply[88:]])
            self._asker, self._last, self._asked_s = None, reply, time.monotonic()
        self._subscribers = int(bool(self._asker) or time.monotonic() - self._asked_s < _ABSENT_S)
