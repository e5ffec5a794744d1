"""What the library makes of stored results, those of the first release among them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from streamdas import Layout, Settings
from streamdas.arrays import to_arrays
from streamdas.block import Epoch
from streamdas.soil.library import Library
from streamdas.soil.readiness import assess
from streamdas.soil.result import Softening
from streamdas.soil.summary import Summary
from streamdas.store import Store
from streamdas.store.earthquakes import events, libraries
from streamdas.store.epochs import add_epoch
from streamdas_services.reanalysis.learning import weakest
from streamdas_services.runtime.service import Job, Service

LAYOUT, DAY_NS = Layout.regular(10, 10.0), 86_400 * 10**9
EPOCH = Epoch(layout=LAYOUT, rate_hz=Fraction(100), calibrated=False)
ONES, AT_M = np.ones(4), Library(LAYOUT, Settings()).distance_m


def summary(day, size=1.0):
    frequency_hz = np.arange(6, 121) / 3
    spectrum = -np.log(np.abs(np.cos(np.pi / 2 * frequency_hz / 5 * (1 - 0.03j))))
    return Summary(
        onset_ns=day * DAY_NS,
        calibrated=False,
        distance_m=AT_M,
        log_amplitude=np.tile(spectrum, (4, 1)).astype(np.float16),
        seconds=np.full((4, 115), 30, np.float16),
        peak=(size * ONES).astype(np.float32),
        unknown=np.zeros(4, np.uint8),
    )


def offer(library, day, size=1.0, dvv_percent=0.0):
    """With only the fields that the first release stored."""
    softening = Softening(
        time_ns=day * DAY_NS,
        library_id="",
        distance_m=AT_M,
        dvv_percent=dvv_percent * ONES,
        dvv_std_percent=0.5 * ONES,
        peak_strain=np.nan * ONES,
        reference_strain=np.nan * ONES,
        shaking_ratio=size * ONES,
        references=np.full(4, 6),
        unknown=np.zeros(4, np.uint8),
    )
    return library.offer(str(day), summary(day, size), softening).any()


@pytest.fixture
def library():
    library = Library(LAYOUT, Settings())
    assert all(offer(library, day) for day in range(1, 7))
    return library


@pytest.fixture
def database(tmp_path):
    database = Service("events", Job(folder=tmp_path, settings=Settings())).database
    add_epoch(database, EPOCH, np.full((10, 2), np.nan))
    return database


def test_an_old_softening_and_its_recovery_stay_out_of_the_references(library):
    assert not offer(library, 10, 5, -12)
    assert not offer(library, 11, 1, -1)
    assert not offer(library, 30, 1, -6)
    assert offer(library, 31)


@pytest.mark.slow
def test_references_that_were_never_tested_are_not_said_to_disagree(library):
    readiness = assess(library)

    assert np.allclose(readiness.f0_hz, 5, rtol=0.1)
    assert set(readiness.reason) == {"no recent weak earthquake shows how small a drop can be seen"}


def test_an_upgraded_store_is_not_said_to_have_no_references(library, database):
    events.open_event(database, DAY_NS, EPOCH.epoch_id, 10)
    with libraries.replacing(database, EPOCH.epoch_id, {"reference.spectra": library.save()}):
        database.execute("UPDATE events SET status = 'analysed'")

    with Store(database.folder) as store:
        assert all(one.startswith("not assessed") for one in store.table("readiness")["reason"])


def test_a_collection_takes_no_event_that_is_unfit_for_a_reference(database):
    pool = [events.open_event(database, day * DAY_NS, EPOCH.epoch_id, 10) for day in range(1, 15)]
    for day, event in enumerate(pool, 1):
        spectra = to_arrays(replace(summary(day, 10 + day), fit_for_reference=day > 7))
        events.write_product(database, event.onset_ns, EPOCH.epoch_id, "spectra", spectra)

    assert weakest(database, pool, Settings(), lambda event: None) == pool[7:13]
