"""A real-time monitor for Distributed Acoustic Sensing."""

from streamdas.block import Block, Epoch
from streamdas.cable import Layout
from streamdas.config import Settings
from streamdas.config.file import load_settings
from streamdas.errors import ConfigError, SourceError, StoreError, StreamdasError, WireError

__all__ = [
    "Block",
    "ConfigError",
    "Epoch",
    "Layout",
    "Settings",
    "SourceError",
    "StoreError",
    "StreamdasError",
    "WireError",
    "load_settings",
]
