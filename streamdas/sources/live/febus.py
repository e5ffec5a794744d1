"""The Febus A1 live stream, as reconstructed from public clients."""

import struct
import time

import numpy as np
import zmq

from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import MAX_TIME_NS, Acquisition, Piece, check_size
from streamdas.sources.live.connection import zmq_client
from streamdas.times import NS_PER_S, duration_ns, exact_rate

_STAMP = struct.Struct("<id")  # sets of data, Unix seconds
_GRID = struct.Struct("<3d3d6ii")  # steps, origins, inclusive extents, bytes a sample
_NANOSTRAIN = 1e-9
_ASK_AGAIN_S = 0.02


class FebusParser:
    """Replies in, new samples out. Any frames give a piece, nothing or a `SourceError`."""

    def __init__(self, settings: SourceSettings) -> None:
        self._settings = settings
        self._last: Piece | None = None
        self._overlap = self._given_ns = 0
        self.last_time_s = 0.0

    def parse(self, frames: list[bytes]) -> list[Piece]:
        if len(frames) != 3 or (len(frames[0]), len(frames[1])) != (_STAMP.size, _GRID.size):
            raise SourceError("a torn Febus reply: frames of 12 and 76 bytes and samples are due")
        sets, time_s = _STAMP.unpack(frames[0])
        if not abs(time_s) < MAX_TIME_NS / NS_PER_S:
            raise SourceError("a Febus reply has an impossible time")
        if time_s == self.last_time_s:
            return []
        self.last_time_s = time_s
        if sets != 1:
            raise SourceError(
                f"the Febus sends {sets} sets of data, as for raw optics: set it to strain rate"
            )
        return self._new_rows(*self._block(time_s, frames[1], frames[2]))

    def _new_rows(self, block: Piece, is_padded: bool) -> list[Piece]:
        """What was not given before. Of padded blocks that is the middle, as their ends ring."""
        last, self._last = self._last, block
        first, end, rate_hz = 0, len(block.data), block.acquisition.rate_hz
        if last and last.acquisition == block.acquisition and last.end_ns < block.end_ns:
            overlap = round((last.end_ns - block.start_ns) * rate_hz / NS_PER_S)
            # A block that was missed hides the overlap, which is still there.
            self._overlap = max(self._overlap, overlap) if is_padded else 0
            given = round((self._given_ns - block.start_ns) * rate_hz / NS_PER_S)
            first, end = max(given, self._overlap // 2), end - (self._overlap + 1) // 2
        else:
            self._overlap = 0
        if first >= end:
            return []
        piece = block.rows(first, end)
        self._given_ns = piece.end_ns
        return [piece]

    def _block(self, time_s: float, grid: bytes, samples: bytes) -> tuple[Piece, bool]:
        """The whole block, and whether it is laid out around its time, as padded blocks are."""
        step_m, step_ms, _, origin_m, origin_ms, _, *extents, sample_bytes = _GRID.unpack(grid)
        channels, rows = extents[1] - extents[0] + 1, extents[3] - extents[2] + 1
        check_size(channels, channels * rows * 4)
        if sample_bytes != 4 or rows < 1 or len(samples) != channels * rows * 4:
            raise SourceError(
                f"a torn Febus reply: {len(samples)} bytes are not {rows} float32 samples "
                f"of {channels} channels"
            )
        try:
            if not (0 < step_m <= 1e6 and abs(origin_m) <= 1e9):
                raise ValueError(f"channels every {step_m} m from {origin_m} m")
            if not abs(origin_ms) <= 1e9:
                raise ValueError(f"a time origin of {origin_ms} ms")
            rate_hz = exact_rate(step_ms / 1000)
            layout = Layout.regular(channels, step_m, start_m=origin_m + extents[0] * step_m)
        except ValueError as error:
            raise SourceError(f"a bad Febus header: {error}") from error
        about = Acquisition(layout, rate_hz, "strain_rate", _NANOSTRAIN)
        start_ns = round(time_s * 1e6) * 1000  # a float64 resolves no more
        if origin_ms or self._settings.febus_time == "start":
            start_ns += round(origin_ms * 1e6) + duration_ns(extents[2], rate_hz)
        else:
            start_ns -= duration_ns(rows, 2 * rate_hz)
        data = np.frombuffer(samples, "<f4").reshape(rows, channels)
        return Piece(data, start_ns, about.with_settings(self._settings)), origin_ms < 0


class _Requests:
    """Asks for the block after the last one seen, one request at a time."""

    def __init__(self, host: str, port: int, settings: SourceSettings) -> None:
        self._address = host, port
        self._parser = FebusParser(settings)

    def open(self) -> None:
        self._socket = zmq_client(zmq.REQ, *self._address)
        self._asked = False

    def read(self, timeout_s: float) -> list[Piece]:
        if not self._asked:
            self._socket.send(struct.pack("<d", self._parser.last_time_s))
            self._asked = True
        if not self._socket.poll(int(timeout_s * 1000)):
            return []
        self._asked, pieces = False, []
        try:
            pieces = self._parser.parse(self._socket.recv_multipart())
        finally:
            if not pieces:  # the same reply would come at once
                time.sleep(_ASK_AGAIN_S)
        return pieces

    def close(self) -> None:
        self._socket.close()


connect = _Requests
