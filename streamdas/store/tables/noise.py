"""What the noise service sums beside its stacks."""

from collections.abc import Iterator

import numpy as np

from streamdas.events.event import Event
from streamdas.noise.autocorrelation import despiked_acf
from streamdas.store.database import Database
from streamdas.store.ground.stacks import read_power, read_selection
from streamdas.store.tables.table import Part, Table

_ACF_LAG_S = 2.0


def _noise_acf(database: Database, _: list[Event]) -> Iterator[Part]:
    for distances_m, sums in read_power(database):
        lags_s, amplitude = despiked_acf(sums.power, sums.frequencies_hz[1], _ACF_LAG_S)
        yield {
            "distance_m": distances_m[:, None],
            "lag_s": lags_s.round(6),
            "amplitude": amplitude.astype(np.float32),
        }


def _noise_selection(database: Database, _: list[Event]) -> Iterator[Part]:
    for distances_m, sums in read_selection(database):
        measured = np.where(sums.measured > 0, sums.measured, np.nan)
        yield {
            "distance_m": distances_m,
            "windows": sums.windows,
            "kept": sums.kept,
            "fk_snr": np.exp(sums.log_fk_snr / measured).astype(np.float32),
            "left_right": np.exp(sums.log_left_right / measured).astype(np.float32),
        }


TABLES = (
    Table("noise_acf", "distance_m lag_s amplitude", _noise_acf),
    Table("noise_selection", "distance_m windows kept fk_snr left_right", _noise_selection),
)
