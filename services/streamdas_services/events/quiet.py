"""Now and then, a quiet moment's spectra go to the analysis service, for the ground's state."""

from functools import partial

import numpy as np

from streamdas.block import Block, Epoch
from streamdas.dsp.ring import RingBuffer
from streamdas.soil.summary import noise_spectra
from streamdas.store.database import Database
from streamdas.store.earthquakes import soil
from streamdas.times import sample_index, to_ns
from streamdas_services.events.writer import InlineWriter

_SPAN_NS = to_ns(36)
_SETTLED_NS = to_ns(10)  # by when an earthquake that began inside it is known


class QuietMoments:
    """They lie on a grid of data time, so that a restart or a replay takes the same ones."""

    def __init__(
        self, epoch: Epoch, interval_s: float, ring: RingBuffer, writer: InlineWriter
    ) -> None:
        self._epoch, self._interval_ns, self._ring, self._writer = (
            epoch,
            to_ns(interval_s),
            ring,
            writer,
        )

    def needed_from_ns(self, now_ns: int) -> int:
        return min(now_ns, self._next_ns(now_ns) - _SETTLED_NS - _SPAN_NS)

    def offer(self, part: Block, last_shaken_ns: int) -> None:
        """Call it once `part` is in the ring."""
        end_ns = self._next_ns(part.start_ns) - _SETTLED_NS
        if end_ns + _SETTLED_NS > part.end_ns or last_shaken_ns > end_ns - _SPAN_NS:
            return
        first, end = (sample_index(at_ns, part.rate_hz) for at_ns in (end_ns - _SPAN_NS, end_ns))
        if self._ring.is_whole(first, end):
            self._writer.store(partial(_queue, self._ring.read(first, end), self._epoch.epoch_id))

    def _next_ns(self, time_ns: int) -> int:
        return (time_ns // self._interval_ns + 1) * self._interval_ns


def _queue(block: Block, epoch_id: str, database: Database) -> None:
    log_amplitude, seconds = map(np.asarray, noise_spectra(block))
    soil.queue_noise(
        database, block.end_ns, epoch_id, {"log_amplitude": log_amplitude, "seconds": seconds}
    )
