"""Tables."""

from streamdas.store.tables.table import Table

TABLES: tuple[Table, ...] = ()
