import subprocess
import sys

import numpy as np
import obspy
import pytest

import streamdas as sd
from streamdas.events import EventRecord
from streamdas.sources import read_blocks
from streamdas.store.earthquakes import events
from streamdas.store.epochs import add_epoch
from streamdas_services.runtime.service import Job, Service

DATA = (1e-7 * np.random.default_rng(0).standard_normal((300, 5))).astype(np.float32)
BLOCK = sd.Block(
    data=DATA,
    start_ns=1_767_225_600 * 10**9,
    rate_hz=100,
    layout=sd.Layout.regular(5, 4.0, start_m=10, gauge_length_m=8.0),
    calibrated=True,
)


def as_spool():
    import dascore

    halves = (BLOCK.cut(BLOCK.first_index + n, BLOCK.first_index + n + 150) for n in (150, 0))
    return dascore.spool([half.to_patch() for half in halves])


def as_xdas():
    import xdas

    return xdas.DataArray.from_xarray(BLOCK.to_xarray().drop_vars("clipped"))


FORMS = {
    "patch": BLOCK.to_patch,
    "transposed patch": lambda: BLOCK.to_patch().transpose("distance", "time"),
    "spool": as_spool,
    "stream": BLOCK.to_stream,
    "xarray": BLOCK.to_xarray,
    "transposed dataset": lambda: BLOCK.to_xarray().T.to_dataset(),
    "xdas": as_xdas,
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_record_comes_back_the_same_from_every_library(form):
    back = sd.read(FORMS[form]())

    assert np.array_equal(back.data, DATA)
    assert (back.start_ns, back.rate_hz, back.calibrated) == (BLOCK.start_ns, 100, True)
    assert back.layout == BLOCK.layout


def test_bare_arrays_and_traces_take_what_they_are_told_and_are_not_called_calibrated():
    told = sd.read(DATA, rate_hz=100, spacing_m=4, start="2026-01-01", scale=1e-3)
    traces = obspy.Stream([obspy.Trace(one.copy(), {"sampling_rate": 100}) for one in DATA.T])

    assert (told.start_ns, told.calibrated) == (BLOCK.start_ns, True)
    np.testing.assert_allclose(told.data, 1e-3 * DATA, rtol=1e-6)
    bare = sd.read(traces, spacing_m=2)
    assert np.array_equal(bare.data, DATA)
    assert not bare.calibrated and bare.layout.distances_m[-1] == 8
    assert bare.to_patch().attrs.data_units is None and "units" not in bare.to_xarray().attrs


@pytest.mark.slow
def test_a_time_axis_of_sample_numbers_takes_the_rate_that_is_given():
    import xarray

    array = xarray.DataArray(DATA, {"time": 200 + np.arange(300), "distance": 4.0 * np.arange(5)})
    back = sd.read(array, rate_hz=100)

    assert (back.start_ns, back.rate_hz) == (2 * 10**9, 100)
    assert np.array_equal(back.data, DATA)


def test_a_store_gives_the_earthquakes_whose_waveforms_it_still_has(tmp_path, caplog):
    database = Service("events", Job(folder=tmp_path, settings=sd.Settings())).database
    add_epoch(database, BLOCK.epoch, np.full((5, 2), np.nan))
    onsets_ns = [BLOCK.start_ns + n * 10**9 for n in (1, 2)]
    for onset_ns in onsets_ns:
        events.open_event(database, onset_ns, BLOCK.epoch.epoch_id, 5)
        events.close_event(database, EventRecord(block=BLOCK, onset_ns=onset_ns), 5)
    events.product_path(database, onsets_ns[0], "waveforms").unlink()

    assert [record.onset_ns for record in sd.detect(tmp_path)] == onsets_ns[1:]
    assert "1 of 2 earthquakes are left out" in caplog.text


def test_a_wrong_type_is_told_what_is_accepted():
    for call in (read_blocks, sd.read, sd.detect, sd.softening, sd.correlate, sd.invert):
        with pytest.raises(TypeError, match="cannot read a dict: give a path, a DASCore Patch"):
            call({"data": DATA})
    with pytest.raises(TypeError, match="needs rate_hz and spacing_m"):
        sd.detect(DATA)
    with pytest.raises(TypeError, match="no option rate"):
        sd.read(DATA, rate=100)
    with pytest.raises(sd.SourceError, match="no earthquake was detected"):
        sd.softening(BLOCK)


def test_the_import_loads_nothing_heavy():
    code = "import sys, streamdas as sd; print(sd.__version__, *sys.modules)"
    version, *loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()

    assert version[0].isdigit()
    assert not {"numpy", "pydantic", "scipy", "numba", "matplotlib"} & set(loaded)
