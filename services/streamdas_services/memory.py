"""Tuning the C library's allocator, for processes that make the same large arrays over and over."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_MAX = -1, -4  # mallopt's names
_KEPT_BYTES = 256 * 2**20


def reuse_freed_memory() -> None:
    """Otherwise glibc maps each large array anew, and the kernel clears every page of it."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_MMAP_MAX, 0)
        library.mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
