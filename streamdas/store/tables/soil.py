"""Tables of how the soil answers to strain, over all events. The analysis keeps them."""

from collections.abc import Iterator

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.tables.table import Part, Table
from streamdas.store.totals import read_total


def _total(name: str, product: str, columns: str) -> Table:
    def read(database: Database, _: list[Event]) -> Iterator[Part]:
        if found := read_total(database, product, name):
            yield found

    return Table(name, columns, read, needs_events=False)


TABLES = (
    _total(
        "soil",
        "softening",
        "distance_m linear_strain nonlinear_strain reference_strain reference_strain_log_std "
        "reference_strain_at_least",
    ),
    _total(
        "soil_curves",
        "softening",
        "distance_m peak_strain dvv_percent dvv_std_percent g_over_g0 g_over_g0_std n_events",
    ),
    _total(
        "dvv_curves",
        "dvv",
        "distance_m band_low_hz band_high_hz peak_strain dvv_percent dvv_std_percent n_events",
    ),
    _total(
        "dvv_map",
        "acfs",
        "distance_m band_low_hz band_high_hz dvv_percent dvv_std_percent weak_strain strong_strain "
        "calibrated",
    ),
)
