"""Errors whose message is meant for the user: one line that names the cause."""


class StreamdasError(Exception):
    """Base of every error that streamdas raises on purpose."""


class ConfigError(StreamdasError):
    """A setting is unknown or impossible."""


class SourceError(StreamdasError):
    """A file or an interrogator's message cannot be read."""


class WireError(StreamdasError):
    """Bytes that are not a whole, valid message."""


class StoreError(StreamdasError):
    """The store is missing, in use, or of an unknown format."""


class DamageError(StoreError):
    """A file or a table of the store is there, but cannot be read."""


class DiskFullError(StoreError):
    """Something could not be written for lack of room, and should be tried again."""


class ReviewError(StreamdasError):
    """What a person asks does not fit the event or alert as it stands."""


class DeliveryError(StreamdasError):
    """A receiver did not take something, which should be sent again later."""

    def __init__(self, message: str, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s
