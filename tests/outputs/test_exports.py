"""Seismological formats, read back by ObsPy and DASCore."""

import io
import os
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import dascore
import numpy as np
import obspy
import pytest
from obspy.io.quakeml.core import _validate

from streamdas.errors import ConfigError
from streamdas.noise.stack import Stack
from streamdas.outputs.destination import text_output
from streamdas.outputs.exports.gathers import write_segy
from streamdas.sources import read_blocks
from streamdas.store import Store
from tests.outputs.exporting import CABLE, command, recorded, surveyed
from validation.monitor import streamdas

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def data(made_once, demo_store):
    return surveyed(made_once, demo_store)


def export(what, data, output, *more):
    assert command("export", what, "--data", data, "--output", output, *more) == 0
    return str(output)


def test_quakeml_validates_and_holds_the_events_and_no_location(data, tmp_path):
    path = export("events", data, tmp_path / "events.xml")
    assert _validate(path)
    catalogue = obspy.read_events(path)
    with Store(data) as store:
        events = store.table("events")
    assert catalogue.description == CABLE
    assert [event.resource_id.id.split("/")[-1] for event in catalogue] == list(events["event_id"])
    assert [str(event.picks[0].time) for event in catalogue] == list(events["time"])
    peaks = [event.amplitudes[0].generic_amplitude for event in catalogue]
    assert peaks == list(events["peak_strain"])
    assert not any(event.origins or event.magnitudes for event in catalogue)
    again = streamdas("export", "events", "--data", data, "--format", "quakeml").stdout
    assert again == (tmp_path / "events.xml").read_text()


def test_s_picks_name_the_channels_of_the_miniseed(data, tmp_path):
    with Store(data) as store:
        event_id = store.table("events")["event_id"][-1]
        picks = store.table("picks", event_id)
    path = export("picks", data, tmp_path / "picks", "--format", "quakeml", "--event", event_id)
    assert _validate(path)
    (event,) = obspy.read_events(path)
    s_picks = [pick for pick in event.picks if pick.phase_hint == "S"]
    known = np.isfinite(picks["after_onset_s"])
    assert known.sum() > 30
    assert [str(pick.time) for pick in s_picks] == list(picks["s_time"][known])
    channels = np.array([int(pick.waveform_id.station_code) for pick in s_picks])
    np.testing.assert_allclose(8 * channels, picks["distance_m"][known], atol=4)
    stream = obspy.read(export("waveforms", data, tmp_path / "w.mseed", "--event", event_id))
    assert {pick.waveform_id.id for pick in event.picks[1:]} <= {trace.id for trace in stream}


def test_an_uncalibrated_peak_is_not_called_strain(brady_store, tmp_path):
    (event,) = obspy.read_events(export("events", brady_store, tmp_path / "brady.xml"))
    assert event.amplitudes[0].unit == "other"
    assert "Uncalibrated" in event.amplitudes[0].comments[0].text


@pytest.mark.parametrize("rate_hz", [100, Fraction(1000, 9)])
def test_miniseed_has_every_sample_and_no_invented_one(tmp_path, rate_hz, capsys):
    _, block = recorded(tmp_path / "data", rate_hz)
    stream = obspy.read(export("waveforms", tmp_path / "data", tmp_path / "w.mseed"))
    assert "1 channels clipped" in capsys.readouterr().err
    back = np.full_like(block.data, np.nan)
    for trace in stream:
        row = (trace.stats.starttime.ns - block.start_ns) * float(rate_hz) / 1e9
        assert row == pytest.approx(round(row), abs=1e-3) and np.isfinite(trace.data).all()
        assert trace.stats.sampling_rate == pytest.approx(float(rate_hz), rel=1e-7)
        back[round(row) : round(row) + len(trace), int(trace.stats.station)] = trace.data
    np.testing.assert_array_equal(back, block.data)


@pytest.mark.parametrize("calibrated", [True, False])
def test_dascore_opens_the_waveforms(tmp_path, calibrated, capsys):
    _, block = recorded(tmp_path / "data", calibrated=calibrated)
    path = export("waveforms", tmp_path / "data", tmp_path / "w.h5")
    assert ("uncalibrated" in capsys.readouterr().err) != calibrated
    (patch,) = dascore.spool(path)
    np.testing.assert_array_equal(patch.data, block.data)
    np.testing.assert_array_equal(patch.get_array("distance"), block.layout.distances_m)
    np.testing.assert_array_equal(patch.get_array("clipped"), block.clipped)
    times_ns = patch.get_array("time").astype(int)
    np.testing.assert_array_equal(times_ns, block.start_ns + 10**7 * np.arange(900))
    np.testing.assert_allclose(patch.get_array("longitude")[[0, -1]], [179.9999, -179.99926])
    assert patch.attrs.data_units == (dascore.get_quantity("1/s") if calibrated else None)
    first = next(iter(read_blocks(tmp_path / "w.h5")))
    assert first.calibrated == calibrated and first.layout == block.layout


@pytest.mark.parametrize("kind", ["gathers", "subarrays"])
def test_segy_holds_the_stack(data, tmp_path, kind):
    stream = obspy.read(export(kind, data, tmp_path / "stack.sgy"))
    with Store(data) as store:
        stack = store.stack(kind)
    usable, headers = stack.counts > 0, [trace.stats.segy.trace_header for trace in stream]
    np.testing.assert_array_equal([trace.data for trace in stream], stack.linear[usable])
    sources, groups = (
        np.array([header[f"{end}_coordinate_x"] for header in headers]) / 100
        for end in ("source", "group")
    )
    np.testing.assert_allclose(sources, stack.distances_m[usable.nonzero()[0]], atol=0.01)
    np.testing.assert_allclose(groups - sources, stack.offsets_m[usable], atol=0.01)
    lags_s = headers[0].delay_recording_time / 1000 + stream[0].times()
    np.testing.assert_allclose(lags_s, stack.lags_s, atol=1e-6)
    assert b"LINEAR STACK" in stream.stats.textual_file_header


def test_sac_holds_one_gather(data, tmp_path):
    options = ("--format", "sac", "--distance", 200, "--phase-weighted")
    stream = obspy.read(export("gathers", data, tmp_path / "sac", *options) + "/*.sac")
    with Store(data) as store:
        stack = store.stack("gathers", 200)
    usable = stack.counts > 0
    np.testing.assert_array_equal([trace.data for trace in stream], stack.phase_weighted[usable])
    np.testing.assert_allclose(
        [1000 * t.stats.sac.dist for t in stream], stack.offsets_m[usable], 1e-6
    )
    np.testing.assert_allclose(stream[0].stats.sac.b + stream[0].times(), stack.lags_s, atol=1e-5)
    assert stream[0].stats.sac.user0 == 200


def test_lags_that_segy_cannot_state_are_refused(tmp_path):
    traces = np.ones((1, 1, 81), np.float32)
    stack = Stack(np.zeros(1), np.zeros((1, 1)), np.arange(-40.0, 41), traces, traces, traces[0])
    with pytest.raises(ConfigError, match="use --format sac"):
        write_segy(stack, "gathers", False, tmp_path / "stack.sgy")


def test_a_binary_format_goes_down_a_pipe(tmp_path, capfdbinary):
    recorded(tmp_path / "data")
    assert command("export", "waveforms", "--data", tmp_path / "data") == 0
    piped = capfdbinary.readouterr().out
    assert len(obspy.read(io.BytesIO(piped))) == 10
    os.mkfifo(tmp_path / "fifo")
    with ThreadPoolExecutor() as pool:
        read = pool.submit((tmp_path / "fifo").read_bytes)
        export("waveforms", tmp_path / "data", tmp_path / "fifo")
        assert read.result() == piped


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), text_output(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("wavefroms", "the nearest is waveforms"),
        ("gaps --format geojson", "they are csv, json"),
        ("events --output x.sgy", "there is no format 'sgy' for events"),
        ("waveforms", "choose one of the 9 events with --event"),
        ("waveforms --event x", "there is no event 'x'"),
        ("gathers --event x", "not by event"),
        ("gathers --distance nan", "takes metres"),
        ("gathers --format sac", "--output FOLDER"),
        ("gathers --format sac --output ..", "new or empty folder"),
        ("dvv --distance 5", "for gathers and subarrays only"),
        ("events --output .", "is a folder"),
    ],
)
def test_a_wrong_request_names_its_cause(data, arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("export", *arguments.split(), "--data", data) == 1
    out, err = capsys.readouterr()
    assert cause in err and not out and not list(tmp_path.iterdir())
