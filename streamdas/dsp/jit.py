"""The decorators that every numba kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])


def jit(function: _Kernel) -> _Kernel:
    """Compile with sums free to be reordered, which vectorises them, but NaN still honoured."""
    options = {"cache": True, "nogil": True, "error_model": "numpy"}
    return cast(_Kernel, numba.njit(fastmath={"reassoc", "contract"}, **options)(function))
