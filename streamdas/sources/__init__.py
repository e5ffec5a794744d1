"""From an interrogator's files and messages to blocks of strain rate."""

from streamdas.sources.live.block_publisher import BlockPublisher
from streamdas.sources.reading import read_blocks

__all__ = ["BlockPublisher", "read_blocks"]
