"""The store: SQLite for catalogues and queues, HDF5 for arrays. See docs/reference/store.md."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.store.reader import Store

__all__ = ["Store"]
__getattr__ = exports(__name__, reader=__all__)
