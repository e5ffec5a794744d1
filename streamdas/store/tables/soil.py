"""Tables of how the soil answers to strain. They are worked out from the events when asked for."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, from_arrays, to_arrays
from streamdas.cable import PLACE_M
from streamdas.dsp.statistics import nan_quantile
from streamdas.events.dvv.acf import Acfs
from streamdas.events.dvv.strain_map import Stacks
from streamdas.events.event import Event
from streamdas.soil.curves import Curves, StrainResponse
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.tables.per_event import products
from streamdas.store.tables.table import Part, Table, latest_epoch_id

_MEASURED = ("peak_strain", "dvv_percent", "dvv_std_percent")


def _latest(
    database: Database, events: list[Event], product: str
) -> Iterator[tuple[Event, Arrays]]:
    """Those of the latest epoch and bands, newest first."""
    epoch_id, lows_hz = latest_epoch_id(events), None
    for event, arrays in products(
        database, [e for e in events[::-1] if e.epoch_id == epoch_id], product
    ):
        own_hz = arrays.get("band_lows_hz", np.zeros(0)).tolist()
        lows_hz = own_hz if lows_hz is None else lows_hz
        if own_hz == lows_hz:
            yield event, arrays


def _softening_response(
    database: Database, events: list[Event]
) -> Iterator[tuple[NDArray[np.float64], StrainResponse]]:
    response = None
    for _, arrays in _latest(database, events, "softening"):
        response = response or StrainResponse(arrays["distance_m"].shape)
        response.add(*(arrays[name] for name in _MEASURED))
    if response is not None:
        yield arrays["distance_m"], response


def _filled(curves: Curves, **labels: NDArray[np.float64]) -> Part:
    """The bins of strain that hold an event."""
    columns = to_arrays(curves) | labels | {"n_events": curves.events}
    columns |= {"g_over_g0": curves.g_over_g0, "g_over_g0_std": curves.g_over_g0_std}
    held = curves.events > 0
    return {name: np.broadcast_to(values, held.shape)[held] for name, values in columns.items()}


def _soil(database: Database, events: list[Event]) -> Iterator[Part]:
    for distance_m, response in _softening_response(database, events):
        fit = response.modulus_fit()
        yield to_arrays(response.onset()) | {
            "distance_m": distance_m,
            "reference_strain": fit.reference_strain,
            "reference_strain_log_std": fit.log_std,
            "reference_strain_at_least": fit.at_least,
        }


def _soil_curves(database: Database, events: list[Event]) -> Iterator[Part]:
    for distance_m, response in _softening_response(database, events):
        yield _filled(response.curves(), distance_m=distance_m[:, None])


def _dvv_curves(database: Database, events: list[Event]) -> Iterator[Part]:
    response = None
    for event, arrays in _latest(database, events, "dvv"):
        epoch = read_epoch(database, event.epoch_id)
        if not epoch.calibrated:
            return
        edges = epoch.layout.groups(PLACE_M)
        channels = edges[:-1, None] + np.arange(np.diff(edges).max())
        inside = channels < edges[1:, None]
        measured = np.array([arrays[name] for name in _MEASURED])[..., channels * inside]
        strain, dvv, std = nan_quantile(
            np.where(inside & ~np.isnan(measured[1]), measured, np.nan), 0.5
        )
        response = response or StrainResponse(dvv.shape)
        # The published spread is the reference's. One event scatters as one reference does.
        response.add(strain, dvv, std * np.sqrt(np.max(arrays["n_references"])))
    if response is not None:
        lows_hz = arrays["band_lows_hz"][:, None, None]
        distance_m = epoch.layout.centres_m(edges)[:, None]
        yield _filled(
            response.curves(), distance_m=distance_m, band_low_hz=lows_hz, band_high_hz=2 * lows_hz
        )


def _dvv_map(database: Database, events: list[Event]) -> Iterator[Part]:
    stacks = None
    for event, arrays in _latest(database, events, "acfs"):
        epoch, lows_hz = read_epoch(database, event.epoch_id), arrays["band_lows_hz"][:, None]
        stacks = stacks or Stacks(epoch.layout, len(lows_hz))
        stacks.add(from_arrays(Acfs, arrays))
    if stacks is not None:
        labels = {
            "band_low_hz": lows_hz,
            "band_high_hz": 2 * lows_hz,
            "calibrated": epoch.calibrated,
        }
        yield to_arrays(stacks.compare()) | labels


TABLES = (
    Table(
        "soil",
        "distance_m linear_strain nonlinear_strain reference_strain reference_strain_log_std "
        "reference_strain_at_least",
        _soil,
    ),
    Table(
        "soil_curves",
        "distance_m peak_strain dvv_percent dvv_std_percent g_over_g0 g_over_g0_std n_events",
        _soil_curves,
    ),
    Table(
        "dvv_curves",
        "distance_m band_low_hz band_high_hz peak_strain dvv_percent dvv_std_percent n_events",
        _dvv_curves,
    ),
    Table(
        "dvv_map",
        "distance_m band_low_hz band_high_hz dvv_percent dvv_std_percent weak_strain strong_strain "
        "calibrated",
        _dvv_map,
    ),
)
