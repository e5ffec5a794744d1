"""Single values that one process leaves for another, each with a name and a type."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from streamdas.store.database import Database

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Key(Generic[_Value]):
    """A value is stored as JSON. The names are part of the store's format."""

    name: str
    default: _Value

    def read(self, database: Database) -> _Value:
        value: _Value | None = database.get(self.name)
        return self.default if value is None else value

    def write(self, database: Database, value: _Value) -> None:
        database.set(self.name, value)
