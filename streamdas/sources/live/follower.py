"""The streamdas:// source: a `BlockPublisher`, or another monitor's adapter."""

from streamdas.block import Block, Gap
from streamdas.config import SourceSettings
from streamdas.config.source import Quantity
from streamdas.sources.assembly.piece import Acquisition, Piece
from streamdas.times import NS_PER_S
from streamdas.transport.curve import check_client_keys
from streamdas.transport.sockets import Address
from streamdas.transport.subscriber import Subscriber
from streamdas.transport.wire import Lost

NAME = "follower"
"""What a follower calls itself to its publisher."""
RAW_LABELS: dict[Quantity, str] = {
    "strain_rate": "raw strain_rate",
    "strain": "raw strain",
    "velocity": "raw velocity",
}
"""`Block.acquisition` for a publisher's samples. Any other block is an adapter's strain rate."""
_READ_AGAIN_NS = 2 * NS_PER_S  # fills the filter as it was


class Follower:
    """Takes all that the publisher still holds, but for what is older than `since_ns`."""

    def __init__(
        self, host: str, port: int, settings: SourceSettings, since_ns: int | None
    ) -> None:
        check_client_keys(host)
        self._address = Address(host, port, port + 1)
        self._settings = settings
        self._since_ns = since_ns
        self._stream_id: int | None = None
        self._next_sequence = 0
        self._gap_reason: str | None = None

    def open(self) -> None:
        self._subscriber = Subscriber(
            NAME, lambda: self._address, self._stream_id, self._next_sequence
        )

    def read(self, timeout_s: float) -> list[Piece]:
        subscriber = self._subscriber
        item = subscriber.receive(timeout_s)
        subscriber.keep_from = subscriber.next_sequence
        if isinstance(item, Gap):
            self._gap_reason = item.reason
        elif isinstance(item, Lost):
            self._gap_reason = "the publisher no longer held the data"
        elif isinstance(item, Block):
            reason, self._gap_reason = self._gap_reason, None
            return [] if self._is_old(item) else [self._piece(item, reason)]
        return []

    def close(self) -> None:
        self._stream_id = self._subscriber.stream_id
        self._next_sequence = self._subscriber.next_sequence
        self._subscriber.report()
        self._subscriber.close()

    def _is_old(self, block: Block) -> bool:
        """Only the backlog can be. If new blocks are too, the publisher's clock stepped back."""
        is_old = self._since_ns is not None and block.end_ns <= self._since_ns - _READ_AGAIN_NS
        if not self._subscriber.is_behind:
            self._since_ns = None
        return is_old

    def _piece(self, block: Block, gap_reason: str | None) -> Piece:
        raw = [quantity for quantity, label in RAW_LABELS.items() if label == block.acquisition]
        about = Acquisition(
            block.layout,
            block.rate_hz,
            raw[0] if raw else "strain_rate",
            1.0 if block.calibrated else None,
            upstream="" if raw else block.acquisition,
        )
        about = about.with_settings(self._settings)
        return Piece(block.data, block.start_ns, about, block.clipped, gap_reason)
