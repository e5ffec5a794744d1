"""From an interrogator's files and messages to blocks of strain rate."""

from streamdas.sources.files.scanning import read_blocks
from streamdas.sources.live.block_publisher import BlockPublisher

__all__ = ["BlockPublisher", "read_blocks"]
