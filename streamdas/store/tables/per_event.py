"""Tables of what each earthquake measured along the cable."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, from_arrays, to_arrays
from streamdas.events.event import Event
from streamdas.soil.result import Basis, Softening, SoilVerdict
from streamdas.soil.verdicts import doubts
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.runtime.damage import product_or_none
from streamdas.store.tables.table import Part, Table, reasons
from streamdas.times import iso, to_ns
from streamdas.unknown import Unknown

_VERDICTS = np.array([verdict.name.lower() for verdict in SoilVerdict], object)
_BASES = np.array([Basis(flags).text or None for flags in range(2 * max(Basis))], object)
_SOFTENING = (
    *("distance_m", "dvv_percent", "dvv_std_percent", "peak_strain", "shaking_ratio"),
    *("references", "min_references", "reference_id", "unknown"),
)
_SINCE_FORMAT_2 = ("verdict", "basis", "detectable_percent", "f0_hz", "pooled_m")
_BATCH_EVENTS = 50


def products(
    database: Database,
    events: list[Event],
    product: str,
    names: Sequence[str] | None = None,
    optional: Sequence[str] = (),
) -> Iterator[tuple[Event, Arrays]]:
    for event in events:
        if (arrays := product_or_none(database, event, product, names, optional)) is not None:
            yield event, arrays


def _if_known(unknown: NDArray[np.uint8], texts: NDArray[np.str_]) -> NDArray[np.object_]:
    return np.where(unknown, np.array(None), texts)


def _dvv(database: Database, events: list[Event]) -> Iterator[Part]:
    for event, arrays in products(database, events, "dvv"):
        epoch, unknown = read_epoch(database, event.epoch_id), arrays["unknown"].T
        yield {name: values.T for name, values in arrays.items()} | {
            "event_id": event.event_id,
            "channel": np.arange(epoch.layout.channels)[:, None],
            "distance_m": epoch.layout.distances_m[:, None],
            "band_low_hz": arrays["band_lows_hz"],
            "band_high_hz": 2 * arrays["band_lows_hz"],
            "calibrated": epoch.calibrated,
            "reference_id": _if_known(unknown, arrays["reference_ids"][arrays["reference"].T]),
            "reason": reasons(unknown, arrays["n_references"].T, int(arrays["min_references"])),
        }


def _softening(database: Database, events: list[Event]) -> Iterator[Part]:
    """Many events at a time, since one has too few places for NumPy to be quick."""
    found = products(database, events, "softening", _SOFTENING, _SINCE_FORMAT_2)
    for (_, needed), alike in groupby(
        found, lambda one: (len(one[1]), int(one[1]["min_references"]))
    ):
        while batch := list(islice(alike, _BATCH_EVENTS)):
            names = batch[0][1].keys() - {"min_references"}
            arrays = {name: np.concatenate([one[name] for _, one in batch]) for name in names}
            ids = np.array([event.event_id for event, _ in batch], object)
            counts = [len(one["unknown"]) for _, one in batch]
            yield _softening_columns(arrays, needed) | {"event_id": np.repeat(ids, counts)}


def _softening_columns(arrays: Arrays, needed: int) -> Part:
    unused = dict.fromkeys(("time_ns", "library_id", "reference_strain"), np.array(0))
    result = from_arrays(Softening, arrays | unused)
    unknown = result.unknown
    doubt = doubts(result) if "verdict" in arrays else np.array(None)  # none, until reanalysed
    is_in_doubt = (result.verdict == SoilVerdict.UNKNOWN) & (unknown == Unknown.NO)
    return to_arrays(result) | {
        "verdict": _VERDICTS[result.verdict],
        "basis": _BASES[result.basis],
        "g_over_g0": (1 + arrays["dvv_percent"] / 100) ** 2,
        "n_references": arrays["references"],
        "reference_id": _if_known(unknown, arrays["reference_id"]),
        "reason": np.where(is_in_doubt, doubt, reasons(unknown, arrays["references"], needed)),
    }


def _softening_windows(database: Database, events: list[Event]) -> Iterator[Part]:
    for event, arrays in products(database, events, "softening_windows"):
        after = {"after_onset_s": arrays["time_s"][:, None], "reason": reasons(arrays["unknown"])}
        yield arrays | after | {"event_id": event.event_id}


def _picks(database: Database, events: list[Event]) -> Iterator[Part]:
    for event, arrays in products(database, events, "amplification"):
        picks_s = arrays["s_pick_s"].tolist()
        times = [
            None if np.isnan(pick_s) else iso(event.onset_ns + to_ns(pick_s)) for pick_s in picks_s
        ]
        yield arrays | {
            "event_id": event.event_id,
            "s_time": np.array(times, object),
            "after_onset_s": arrays["s_pick_s"],
            "reason": reasons(arrays["unknown"]),
        }


TABLES = (
    Table(
        "dvv",
        "event_id channel distance_m band_low_hz band_high_hz dvv_percent dvv_std_percent "
        "correlation peak_strain calibrated n_references reference_id reason",
        _dvv,
    ),
    Table(
        "softening",
        "event_id distance_m dvv_percent dvv_std_percent peak_strain g_over_g0 shaking_ratio "
        "n_references reference_id reason verdict detectable_percent f0_hz basis pooled_m",
        _softening,
    ),
    Table(
        "softening_windows",
        "event_id after_onset_s distance_m dvv_percent dvv_std_percent reason",
        _softening_windows,
    ),
    Table("picks", "event_id distance_m s_time after_onset_s reason", _picks),
)
