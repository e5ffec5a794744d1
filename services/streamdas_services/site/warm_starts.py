"""Work along a cable, in which each place starts from its neighbour's result.

The places come in short runs that know nothing of each other. So a cluster can share them out,
and gives the results of one process.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

RUN = 4
"""Places."""
_Result = TypeVar("_Result")

Step = Callable[[_Result | None], _Result]
"""One place's work. It takes the result of the place before, or None at the start of a run."""
Solver = Callable[[Iterable[Step[Any]]], Iterator[Any]]
"""Gives the steps' results in order."""


def with_warm_starts(
    steps: Iterable[Step[Any]],
    call: Callable[[Step[Any], Any], Any] = lambda step, before: step(before),
) -> Iterator[Any]:
    """`call` may give a promise of the result, if it also takes one."""
    before = None
    for index, step in enumerate(steps):
        before = call(step, before if index % RUN else None)
        yield before
