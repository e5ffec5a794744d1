"""A progress bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_LOG_EVERY_S = 30.0


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to tell how many steps are done, and how many there are."""
    console, logged_s = Console(stderr=True, highlight=False), time.monotonic()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task(doing)

    def tell(done: int, total: int) -> None:
        nonlocal logged_s
        bar.update(task, completed=done, total=total)
        if console.is_terminal:
            bar.start()
            if done + 1 >= total:  # so that what is printed next has the line to itself
                bar.stop()
        elif time.monotonic() - logged_s > _LOG_EVERY_S:
            logged_s = time.monotonic()
            console.print(f"{doing}: {done} of {total}")

    try:
        yield tell
    finally:
        if console.is_terminal:
            bar.stop()
