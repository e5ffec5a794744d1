"""The ground's lasting state, from earthquakes and the noise between them, and its recovery."""

from typing import Any

import numpy as np

from streamdas.arrays import to_arrays
from streamdas.events.event import Event
from streamdas.metrics.points import bin_width_m, profile_lines
from streamdas.soil.recovery import fit_recovery
from streamdas.soil.result import Softening, SoilVerdict
from streamdas.store.alerting import outbox
from streamdas.store.array_files import write_arrays
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, soil
from streamdas.store.earthquakes.soil import SoilState
from streamdas.store.epochs import read_epoch
from streamdas.store.runtime.damage import product_or_none
from streamdas.times import to_ns

_STRONG_RATIO = 10.0
_CODA_S, _NOISE_BEFORE_S = 60.0, 10.0  # from the onset


def keep_states(database: Database, event: Event, softening: Softening) -> None:
    """What the noise before an earthquake and the earthquake itself show."""
    common = {
        "epoch_id": event.epoch_id,
        "event_id": event.event_id,
        "distance_m": softening.distance_m,
    }
    softened = bool((softening.verdict == SoilVerdict.SOFTENED).any())
    is_weak = not softened and not np.fmin.reduce(softening.shaking_ratio) > _STRONG_RATIO
    soil.forget_states(database, event.event_id)
    for time_ns, source, dvv, std in (
        (
            event.onset_ns - to_ns(_NOISE_BEFORE_S),
            soil.NOISE,
            softening.noise_percent,
            softening.noise_std_percent,
        ),
        (
            event.onset_ns,
            soil.WEAK_EVENT if is_weak else soil.CODA,
            softening.state_percent,
            softening.state_std_percent,
        ),
    ):
        values = {
            "dvv_percent": dvv,
            "dvv_std_percent": std,
            "softened": softened and source == soil.CODA,
        }
        keep_state(database, SoilState(time_ns=time_ns, source=source, **common, **values))  # type: ignore[arg-type]


def keep_state(database: Database, state: SoilState) -> None:
    if np.isnan(state.dvv_percent).all() and not state.softened:
        return
    where = bin_width_m(read_epoch(database, state.epoch_id).layout), state.distance_m
    fields: dict[str, Any] = {
        "dvv_percent": state.dvv_percent,
        "dvv_std_percent": state.dvv_std_percent,
    }
    with database.transaction():
        soil.add_state(database, state)
        tags = {"cable": database.cable}
        outbox.enqueue(database, profile_lines("soil_state", tags, state.time_ns, *where, **fields))
    _fit_recovery(database, soil.around_recovery(database, state.epoch_id, state.time_ns))


def refit_recoveries(database: Database) -> None:
    """After a review or a reanalysis, which can change the states that each was fitted to."""
    for state in soil.softened_states(database):
        event = events.find_event(database, str(state.event_id))
        events.product_path(database, event.onset_ns, "recovery").unlink(missing_ok=True)
        _fit_recovery(database, soil.around_recovery(database, state.epoch_id, state.time_ns))


def _fit_recovery(database: Database, states: list[SoilState]) -> None:
    start = next((at for at, one in enumerate(states) if one.softened), len(states))
    if len(states) - start < 3:
        return
    event = events.find_event(database, str(states[start].event_id))
    if (softening := product_or_none(database, event, "softening")) is None:
        return
    places, later = softening["verdict"] >= SoilVerdict.POSSIBLE, states[start:]
    recovery = fit_recovery(
        np.maximum([(one.time_ns - event.onset_ns) / 1e9 for one in later], _CODA_S),
        np.array([one.dvv_percent[places] for one in later]),
        np.array([one.dvv_std_percent[places] for one in later]),
        np.nan_to_num(states[0].dvv_percent[places]) * (start > 0),
    )
    arrays = to_arrays(recovery) | {"distance_m": softening["distance_m"][places]}
    write_arrays(events.product_path(database, event.onset_ns, "recovery"), arrays)
