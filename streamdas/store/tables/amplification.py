"""Tables of site amplification, from all events so far."""

from collections.abc import Iterator

import numpy as np

from streamdas.arrays import Arrays
from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import latest_epoch_id, make_id
from streamdas.store.earthquakes.libraries import AMPLIFICATION, read_library
from streamdas.store.epochs import read_epoch
from streamdas.store.tables.table import Part, Table


def _profiles(database: Database) -> Iterator[Arrays]:
    """The latest epoch's, if it has one."""
    epoch_id = latest_epoch_id(database)
    if epoch_id and (profile := read_library(database, AMPLIFICATION, epoch_id)):
        yield profile | {"calibrated": np.array(read_epoch(database, epoch_id).calibrated)}


def _amplification(database: Database, _: list[Event]) -> Iterator[Part]:
    return _profiles(database)


def _by_frequency(database: Database, _: list[Event]) -> Iterator[Part]:
    for profile in _profiles(database):
        yield {
            "distance_m": profile["distance_m"][:, None],
            "frequency_hz": profile["frequency_hz"],
            "site_term": profile["site_term_by_frequency"].T,
            "site_term_std": profile["site_term_by_frequency_std"].T,
            "reference_ratio": profile["reference_ratio_by_frequency"].T,
        }


def _source_terms(database: Database, _: list[Event]) -> Iterator[Part]:
    for profile in _profiles(database):
        ids = [make_id(database.cable, onset_ns) for onset_ns in profile["onsets_ns"].tolist()]
        yield profile | {"event_id": np.array(ids)[:, None]}


TABLES = (
    Table(
        "amplification",
        "distance_m spectral_ratio site_term n_events spectral_ratio_std site_term_std "
        "reference_ratio reference_ratio_std noise_level calibrated",
        _amplification,
        needs_events=False,
    ),
    Table(
        "amplification_spectra",
        "distance_m frequency_hz site_term site_term_std reference_ratio",
        _by_frequency,
        needs_events=False,
    ),
    Table(
        "source_terms",
        "event_id frequency_hz source_term calibrated",
        _source_terms,
        needs_events=False,
    ),
)
