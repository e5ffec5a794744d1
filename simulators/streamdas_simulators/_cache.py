"""Recently made tiles, so that reading a record in short pieces does not remake them."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np


class TileCache:
    """Least-recently-used arrays up to a total size."""

    def __init__(self, limit_bytes: int = 192 * 2**20) -> None:
        self._free_bytes = limit_bytes
        self._arrays: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._lock = threading.RLock()  # Making one tile may fetch another.

    def get(self, make: Callable[..., np.ndarray], *arguments: Hashable) -> np.ndarray:
        """``make(*arguments)``, read-only."""
        key = (make, *arguments)
        with self._lock:
            if key in self._arrays:
                self._arrays.move_to_end(key)
                return self._arrays[key]
            array = self._arrays[key] = make(*arguments)
            array.flags.writeable = False
            self._free_bytes -= array.nbytes
            while self._free_bytes < 0 and len(self._arrays) > 1:
                self._free_bytes += self._arrays.popitem(last=False)[1].nbytes
            return array
