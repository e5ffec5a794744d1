"""Comparing what two stores say of their earthquakes."""

import numpy as np

from streamdas.store import Store

EARTHQUAKE_TABLES = (
    *("events", "dvv", "softening", "softening_windows", "picks", "references", "alerts"),
    *("amplification", "source_terms", "soil", "soil_curves", "dvv_curves", "dvv_map"),
    *("soil_state", "recovery", "readiness"),
)
_BY_PEOPLE = ("review", "remarks", "acknowledged")


def results(folder, tables=EARTHQUAKE_TABLES):
    """By table and column. Rejected events, and what people have written, are left out."""
    with Store(folder) as store:
        found = {name: store.table(name) for name in tables}
    if "events" in found:
        kept = found["events"]["review"] != "rejected"
        found["events"] = {name: column[kept] for name, column in found["events"].items()}
    return {
        (table, name): column
        for table, columns in found.items()
        for name, column in columns.items()
        if name not in _BY_PEOPLE
    }


def differences(one, other):
    """The columns that are not exactly the same."""
    return [key for key in one if _plain(one[key]) != _plain(other[key])]


def _plain(column):
    return [None if value != value else value for value in np.asarray(column).tolist()]
