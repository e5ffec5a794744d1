"""One writer of each kind to a store. The system frees a lock when its holder dies."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamdas.errors import StoreError


@contextmanager
def exclusive(folder: Path, name: str, wait_s: float = 0.0) -> Iterator[None]:
    """Hold the lock called `name`, such as "monitor" or "events service"."""
    (folder / "locks").mkdir(exist_ok=True)
    with (folder / "locks" / name.replace(" ", "-")).open("a") as file:
        deadline_s = time.monotonic() + wait_s
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline_s:
                    raise StoreError(
                        f"another {name} is already using the store in {folder}"
                    ) from None
                time.sleep(0.05)
        yield


def is_free(folder: Path, name: str) -> bool:
    """Whether a lock has been used here, and nobody holds it now."""
    try:
        with (folder / "locks" / name.replace(" ", "-")).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:  # held, never made, or on a file system that cannot tell
        return False
    return True


def is_held(folder: Path, name: str) -> bool:
    return (folder / "locks" / name.replace(" ", "-")).exists() and not is_free(folder, name)
