"""Feeding a monitor from any interrogator."""

import secrets
import tempfile
import time
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.config import TransportSettings
from streamdas.config.source import Quantity
from streamdas.errors import SourceError, StreamdasError
from streamdas.sources.assembly.piece import Acquisition, Piece
from streamdas.sources.live import follower
from streamdas.times import exact_rate
from streamdas.transport.publisher import Publisher
from streamdas.transport.spool import Spool

_SPOOL_BYTES = 2**30
_MESSAGE_SAMPLES = 4_000_000
_FREE_PORTS = range(20_000, 32_000)  # below those that systems give to outgoing connections
_PORT_TRIES = 20


class BlockPublisher:
    """Serves samples at their raw rate to `streamdas run streamdas://HOST:PORT`.

    It listens on `port` and the next; 0 takes free ones, and `url` says which. The last GiB is
    kept in a temporary folder, so a monitor that starts late or restarts loses nothing.
    `calibrated` says that the samples are in 1/s, strain or m/s, as befits the `quantity`.

    Parameters
    ----------
    distances_m
        Each channel's distance along the fibre, in metres.
    rate_hz
        The rate of the samples that will be sent, in hertz.
    gauge_length_m
        The gauge length, in metres.
    quantity
        What the samples measure.
    calibrated
        Whether the samples are in SI units.
    host, port
        Where to listen. Any host but loopback needs keys.

    Examples
    --------
    >>> publisher = BlockPublisher(distances_m=2.0 * np.arange(8), rate_hz=1000)
    >>> publisher.send(np.ones((100, 8)), start_ns=1_767_225_600 * 10**9)
    >>> publisher.url.startswith("streamdas://127.0.0.1:")
    True
    >>> publisher.close(wait_s=0)
    """

    def __init__(
        self,
        *,
        distances_m: ArrayLike,
        rate_hz: float,
        gauge_length_m: float | None = None,
        quantity: Quantity = "strain_rate",
        calibrated: bool = False,
        host: str = "127.0.0.1",
        port: int = 0,
    ) -> None:
        if quantity not in follower.RAW_LABELS:
            raise SourceError(f"quantity must be one of {', '.join(follower.RAW_LABELS)}")
        if not (rate_hz > 0 and 0 <= port < 65535):
            raise SourceError("rate_hz must be positive, and port from 0 to 65534")
        try:
            layout = Layout(np.asarray(distances_m), gauge_length_m)
            exact_hz = rate_hz if isinstance(rate_hz, Fraction) else exact_rate(1 / rate_hz)
        except ValueError as error:
            raise SourceError(str(error)) from error
        self._about = Acquisition(layout, exact_hz, quantity, 1.0 if calibrated else None)
        self._label = follower.RAW_LABELS[quantity]
        self._folder = tempfile.TemporaryDirectory(prefix="streamdas-publisher-")
        try:
            self._publisher = _listen(host, port, Spool(Path(self._folder.name), _SPOOL_BYTES, 0))
        except StreamdasError:
            self._folder.cleanup()
            raise
        self._closed = False
        self.url = f"streamdas://{host}:{self._publisher.address.stream_port}"

    def send(self, data: ArrayLike, start_ns: int) -> None:
        """Publish `[time, channel]` samples, the first at `start_ns` since 1970 UTC."""
        samples, layout = np.asarray(data), self._about.layout
        if self._closed:
            raise SourceError(f"the publisher at {self.url} is closed")
        if samples.shape[1:] != (layout.channels,) or samples.dtype.kind not in "iuf":
            raise SourceError(
                f"data must be real numbers, [time, {layout.channels} channels], "
                f"not {samples.dtype} of shape {samples.shape}"
            )
        if not isinstance(start_ns, int | np.integer):
            raise SourceError(f"start_ns must be whole nanoseconds since 1970, not {start_ns!r}")
        whole = Piece(samples, int(start_ns), self._about)
        rows = _MESSAGE_SAMPLES // layout.channels
        for first in range(0, len(samples), rows):
            piece = whole.rows(first, first + rows)
            block = Block(
                data=piece.data,
                start_ns=piece.start_ns,
                rate_hz=self._about.rate_hz,
                layout=layout,
                calibrated=self._about.scale is not None,
                acquisition=self._label,
            )
            self._publisher.publish([block], commit=lambda _: None)

    def close(self, wait_s: float = 10.0) -> None:
        """Free the ports, once a monitor has taken everything or has stood still for `wait_s`."""
        if self._closed:
            return
        self._closed, publisher = True, self._publisher
        taken, moved_s = 0, time.monotonic()
        while taken < publisher.next_sequence and time.monotonic() - moved_s < wait_s:
            publisher.wait_for_progress(0.05)
            if (said := publisher.progress().get(follower.NAME)) and said.sequence > taken:
                taken, moved_s = said.sequence, time.monotonic()
        publisher.close()
        self._folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self.close(wait_s=0)


def _listen(host: str, port: int, spool: Spool) -> Publisher:
    """On two neighbouring ports, which is what one address can name."""
    ports = [port] if port else secrets.SystemRandom().sample(_FREE_PORTS, _PORT_TRIES)
    while True:
        settings = TransportSettings(host=host, port=ports.pop())
        try:
            return Publisher(settings, spool, secrets.randbits(63), 0)
        except StreamdasError:
            if not ports:
                raise
