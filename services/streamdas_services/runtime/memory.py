"""Tuning the allocator and the garbage collector, for processes that run for months."""

import ctypes
import gc
import platform

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # mallopt's names
_KEPT_BYTES = 256 * 2**20


def reuse_freed_memory() -> None:
    """Otherwise glibc maps each large array anew, and the kernel clears every page of it."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_MMAP_MAX, 0)
        library.mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)


def prepare_to_fork() -> None:
    """Keep the garbage collector off the objects that parent and child will share.

    A full collection writes to every object, which copies some 40 MB of shared pages. In a
    process with little to do, the first may come only after days.
    """
    gc.collect()  # or garbage would be kept for ever, at each restart
    gc.freeze()
