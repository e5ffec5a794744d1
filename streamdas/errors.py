"""Errors whose message is meant for the user: one line that names the cause."""


class StreamdasError(Exception):
    """Base of every error that streamdas raises on purpose.

    Examples
    --------
    >>> from streamdas import load_settings
    >>> try:
    ...     load_settings("no-such-file.toml")
    ... except StreamdasError as error:
    ...     print(type(error).__name__)
    ConfigError
    """


class ConfigError(StreamdasError):
    """A setting, or a file that a person wrote, is unknown or impossible.

    Examples
    --------
    >>> from streamdas_simulators import Layer
    >>> try:
    ...     Layer(thickness_m=-1, vs_m_s=200)
    ... except ConfigError as error:
    ...     print("thickness_m" in str(error))
    True
    """


class SourceError(StreamdasError):
    """A file or an interrogator's message cannot be read.

    Examples
    --------
    >>> from streamdas.sources import read_blocks
    >>> try:
    ...     list(read_blocks("no-such-file.h5"))
    ... except SourceError as error:
    ...     print("no-such-file.h5" in str(error))
    True
    """


class WireError(StreamdasError):
    """Bytes from the adapter's link that are not a whole, valid message.

    Examples
    --------
    >>> issubclass(WireError, StreamdasError)  # so one handler catches both
    True
    """


class StoreError(StreamdasError):
    """The store is missing, in use, or of an unknown format.

    Examples
    --------
    >>> from streamdas.store import Store
    >>> try:
    ...     Store("no-such-store")
    ... except StoreError as error:
    ...     print("no-such-store" in str(error))
    True
    """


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
