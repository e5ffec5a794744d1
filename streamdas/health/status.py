"""What can be said of a channel."""

from enum import IntEnum


class Status(IntEnum):
    """The numbers are stored: only ever append."""

    OK = 0
    DEAD = 1
    NOISY = 2
    CLIPPED = 3
    EXCLUDED = 4
    UNCOUPLED = 5
