"""From an interrogator's files and messages to blocks of strain rate."""

from streamdas.sources.files import read_blocks

__all__ = ["read_blocks"]
