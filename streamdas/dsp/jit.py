"""What every numba kernel shares.

numba's cache watches only a kernel's own file. After editing one that others call, delete
`__pycache__`.

Array expressions, and tuples assigned to slices, take seconds to compile. The detector's kernels,
which a first start waits for, avoid them.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])
_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: _Kernel) -> _Kernel:
    """Compile with sums free to be reordered, which vectorises them, but NaN still honoured."""
    return cast(_Kernel, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: _Kernel) -> _Kernel:
    """A part of kernels, which becomes part of their code."""
    return cast(_Kernel, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


def aligned_zeros(*shape: int) -> NDArray[np.float32]:
    """They start on a cache line. Otherwise every wide load would touch two."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    first = -memory.ctypes.data % 64 // 4
    return memory[first : first + size].reshape(shape)


def load_compiler() -> None:
    """The first kernel that a process calls sets numba up. Forked children can share that."""
    _nothing()


@jit
def _nothing() -> None:
    return
