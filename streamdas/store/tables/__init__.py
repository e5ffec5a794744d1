"""The results as tables. Their names and columns are public: see docs/reference/exports.md."""

import difflib

from streamdas.errors import StoreError
from streamdas.store.tables import (
    amplification,
    catalogues,
    ground,
    hv,
    noise,
    noise_dvv,
    per_event,
    review,
    soil,
    soil_state,
)
from streamdas.store.tables.table import Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in (
        catalogues,
        review,
        per_event,
        amplification,
        soil,
        soil_state,
        noise,
        noise_dvv,
        ground,
        hv,
    )
    for table in module.TABLES
}


def find_table(name: str) -> Table:
    if name not in TABLES:
        nearest = difflib.get_close_matches(name, TABLES, n=1, cutoff=0)[0]
        raise StoreError(
            f"there is no table {name!r}; the nearest is {nearest}, of {', '.join(TABLES)}"
        )
    return TABLES[name]
