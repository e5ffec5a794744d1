"""The results as tables. Their names and columns are public: see docs/reference/exports.md."""

import difflib
from collections.abc import Iterator, Mapping
from importlib import import_module

from streamdas.errors import StoreError
from streamdas.store.tables.table import Table

_MODULES = (
    *("catalogues", "review", "per_event", "amplification", "soil", "soil_state"),
    *("noise", "noise_dvv", "ground", "hv"),
)


class _Tables(Mapping[str, Table]):
    """A module is imported only when those before it lack the table that is wanted."""

    def __getitem__(self, name: str) -> Table:
        for table in self._each():
            if table.name == name:
                return table
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return (table.name for table in self._each())

    def __len__(self) -> int:
        return sum(1 for _ in self._each())

    def _each(self) -> Iterator[Table]:
        for module in _MODULES:
            yield from import_module(f"{__name__}.{module}").TABLES


TABLES: Mapping[str, Table] = _Tables()


def find_table(name: str) -> Table:
    if name not in TABLES:
        nearest = difflib.get_close_matches(name, TABLES, n=1, cutoff=0)[0]
        raise StoreError(
            f"there is no table {name!r}; the nearest is {nearest}, of {', '.join(TABLES)}"
        )
    return TABLES[name]
