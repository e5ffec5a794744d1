"""The pictures that ambient noise gives at one place."""

from typing import Literal

import numpy as np

from streamdas.errors import StoreError
from streamdas.store.epochs import began_ns
from streamdas.store.ground.rolling import rolling_rows
from streamdas.store.ground.sites import read_image
from streamdas.store.ground.stacks import rolling_stack
from streamdas.times import iso
from streamdas_services.dashboard.web.query import Pixels, Query, Waiting
from streamdas_services.dashboard.web.reading import Columns, Reading
from streamdas_services.dashboard.web.reduce import Bins, Json, cells_around, grid


class Picture(Query):
    distance_m: float
    width: Pixels = 800
    height: Pixels = 400


class Gather(Picture):
    kind: Literal["gathers", "subarrays"] = "gathers"
    stack: Literal["linear", "phase_weighted"] = "phase_weighted"
    max_lag_s: float = float("inf")


def gather(reading: Reading, query: Gather) -> Json:
    substacks = rolling_rows(reading.database)
    if not substacks:
        raise Waiting("Waiting for a window of noise that is free of earthquakes and gaps.")

    def read() -> Columns:
        return vars(rolling_stack(reading.database, query.kind, query.distance_m))

    found = reading.cache.get((query.kind, query.distance_m), reading.revisions()["noise"], read)
    traces, offsets_m = found[query.stack][0], found["offsets_m"][0]
    real = np.isfinite(offsets_m)
    if np.isnan(traces[real]).all():
        raise Waiting("No pair of channels has been usable here.")
    across = Bins.of(cells_around(offsets_m[real]), query.width)
    down = Bins.of(cells_around(found["lags_s"]), query.height, -query.max_lag_s, query.max_lag_s)
    values = down.furthest_from_zero(traces[real][across.middles]).T
    # A sub-stack begins on a grid of time, which can be before the data does.
    start_ns = substacks[0]["start_ns"]
    start_ns = max(start_ns, began_ns(reading.database, substacks[0]["epoch_id"]) or start_ns)
    return grid(values, across.cells, down.cells) | {
        "distance_m": float(found["distances_m"][0]),
        "start": iso(start_ns),
        "windows": sum(row["windows"] for row in substacks),
    }


def dispersion(reading: Reading, query: Picture) -> Json:
    try:
        found = read_image(reading.database, query.distance_m)
    except StoreError as reason:
        text = str(reason)
        raise Waiting(f"{text[0].upper()}{text[1:]}.") from None
    across = Bins.of(cells_around(found.frequencies_hz, holes=False), query.width)
    down = Bins.of(cells_around(found.velocities_m_s, holes=False), query.height)
    values = across.furthest_from_zero(down.furthest_from_zero(found.image).T)
    return grid(values, across.cells, down.cells) | {"distance_m": float(found.distance_m)}
