"""The table of continuous dv/v."""

from collections.abc import Iterator

import numpy as np

from streamdas.events.event import Event
from streamdas.noise.change import Unknown
from streamdas.store.database import Database
from streamdas.store.ground.noise_dvv import read_changes
from streamdas.store.tables.table import Part, Table
from streamdas.times import iso


def _noise_dvv(database: Database, _: list[Event]) -> Iterator[Part]:
    reasons = np.array([code.reason for code in Unknown], object)
    for start_ns, arrays in read_changes(database):
        yield arrays | {"time": iso(start_ns), "reason": reasons[arrays["unknown"]]}


TABLES = (
    Table(
        "noise_dvv", "time distance_m dvv_percent dvv_std_percent correlation reason", _noise_dvv
    ),
)
