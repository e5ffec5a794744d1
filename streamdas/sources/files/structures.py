"""Binary headers of which only some fields are known or needed."""

from typing import Any

import numpy as np


def structure(fields: dict[str, tuple[int, Any]], size: int) -> np.dtype[Any]:
    """A record of `size` bytes, with each field at its offset and of its type."""
    offsets, formats = zip(*fields.values(), strict=True)
    return np.dtype({"names": [*fields], "offsets": offsets, "formats": formats, "itemsize": size})
