"""A second core for an earthquake's largest jobs, whose kernels release the GIL.

There are never more than two threads, so that the stream keeps its share of a small computer.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_MIN_CHANNELS = 256  # on fewer, the threads would mostly wait for each other's Python


def in_halves(work: Callable[[range], None], items: range, channels: int) -> None:
    """`work` must write only what belongs to the items that it is given."""
    if channels < _MIN_CHANNELS:
        work(items)
        return
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(work, items[1::2])
        work(items[::2])
        other.result()
