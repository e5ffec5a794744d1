"""The reference libraries stay in memory between earthquakes, as they are slow to load."""

from collections.abc import Callable
from typing import Any, TypeVar

from streamdas.arrays import Arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries

_Library = TypeVar("_Library")


class LibraryCache:
    """Whoever changes a library must then either store it and call `stored`, or call `clear`."""

    def __init__(self, database: Database) -> None:
        self._database, self._epoch_id = database, ""
        self._held: dict[str, tuple[str | None, Any]] = {}

    def get(self, name: str, epoch_id: str, make: Callable[[Arrays | None], _Library]) -> _Library:
        """It is made anew if the store has another version, as after a reset."""
        if epoch_id != self._epoch_id:
            self._epoch_id, self._held = epoch_id, {}
        version = libraries.version(self._database, name, epoch_id)
        if name not in self._held or self._held[name][0] != version:
            self._held.pop(name, None)  # frees its memory first
            self._held[name] = version, make(libraries.read_library(self._database, name, epoch_id))
        library: _Library = self._held[name][1]
        return library

    def stored(self) -> None:
        """Call it under the libraries' lock."""
        for name, (_, library) in self._held.items():
            self._held[name] = libraries.version(self._database, name, self._epoch_id), library

    def clear(self) -> None:
        self._held.clear()
