import io
import json
from fractions import Fraction

import numpy as np
import obspy
import pytest
from obspy.clients.filesystem.sds import Client
from obspy.io.stationxml.core import validate_stationxml

from streamdas import ConfigError, Epoch, Layout
from streamdas.config.file import validate_settings
from streamdas.geometry import read_geometry
from streamdas.observatory import miniseed
from streamdas.observatory.stations import chosen_stations
from streamdas.outputs.exports import Request, export
from streamdas.outputs.time_range import TimeRange
from streamdas.store.observatory import sds
from streamdas.store.observatory.buffer import HEAD, RecordBuffer
from streamdas.store.runtime.retention import enforce, size_bytes


@pytest.mark.parametrize("rate_hz", [100, 125, Fraction(1000, 9), Fraction(10**9, 9_765_630)])
def test_obspy_reads_the_records_to_the_last_bit_and_microsecond(rate_hz):
    samples = np.random.default_rng(1).standard_normal((1, 400)).astype(np.float32)
    samples[0, 150:160] = np.nan
    start_ns, name = 1_709_251_199_999_970_000, miniseed.name_of(("9Z", "A1", "", "HSF"))
    records = miniseed.pack([name], samples, start_ns, Fraction(rate_hz))

    before, after = obspy.read(io.BytesIO(records.tobytes()))
    assert before.id == "9Z.A1..HSF" and before.stats.starttime.ns == start_ns
    assert after.stats.starttime - before.stats.starttime == pytest.approx(160 / rate_hz, abs=2e-6)
    assert before.stats.sampling_rate == pytest.approx(float(rate_hz), rel=1e-7)
    assert np.array_equal(before.data, samples[0, :150])
    assert np.array_equal(after.data, samples[0, 160:])
    runs = list(miniseed.unpack(records))
    assert np.array_equal(
        np.concatenate([run.samples for run in runs]), samples[np.isfinite(samples)]
    )


def test_a_station_that_cannot_be_had_is_named_and_not_moved():
    wishes = [{"distance_m": 900.0}, {"distance_m": 10.0}, {"distance_m": 20.0, "code": "00007"}]
    settings = validate_settings({"observatory": {"every_m": 40.0, "stations": wishes}})
    epoch = Epoch(layout=Layout.regular(20, 5.0), rate_hz=Fraction(50), calibrated=True)
    stations, warnings = chosen_stations(epoch, settings.observatory, np.arange(20) == 2)

    assert [one.seed_id for one in stations] == [f"XX.000{n}..BSF" for n in ("00", "08", "16")]
    assert [text.split(":")[0] for text in warnings] == [
        f"no station at {m} m" for m in (900, 10, 20)
    ]
    with pytest.raises(ConfigError, match="need stations"):
        validate_settings({"observatory": {"seedlink": True}})


def test_the_archive_has_each_sample_once_across_crashes_and_midnight(make_cable):
    cable = make_cable(sds=True)
    database = cable.service.database
    cable.send(0, 12)
    counted = HEAD.read(database)
    cable.send(12, 13)
    HEAD.write(database, counted)  # it died before it counted the last block,
    sds.ARCHIVED.write(database, 0)  # and before it noted what it had archived
    cable.restart()
    cable.send(5, 20)
    cable.stages.finish()

    start = obspy.UTCDateTime(ns=cable.start_ns)
    stream = Client(str(cable.folder / "sds")).get_waveforms(
        "9Z", "*", "*", "HSF", start, start + 60, merge=None
    )
    assert sum(len(trace) for trace in stream) == 3 * 2000
    assert len(list(cable.folder.glob("sds/202[56]/9Z/DAM1/HSF.D/9Z.DAM1.ST.HSF.D.*"))) == 2
    for trace in stream.merge():
        assert np.array_equal(trace.data, cable.expected(trace.stats.station, 0, 20))


def test_the_buffer_and_the_archive_keep_within_their_bounds(make_cable):
    cable = make_cable(sds=True, buffer_gb=3e-5)
    cable.send(0, 60)
    assert 15_000 < RecordBuffer(cable.folder).size_bytes() <= 30_000
    assert sum(path.stat().st_size for path in cable.folder.glob("sds/*/*/*/*/*")) == 180 * 512

    # The old year's 15 kB must go, once the log's allowance and the spool's share are counted.
    max_gb = (size_bytes(cable.folder) + 4 * 2**20 - 14_000) / 0.95**2 / 1e9
    enforce(cable.service.database, validate_settings({"retention": {"max_gb": max_gb}}))
    assert not list(cable.folder.glob("sds/2025/*/*/*/*"))
    assert list(cable.folder.glob("sds/2026/*/*/*/*"))


def test_stationxml_is_valid_and_follows_a_change_of_settings_and_back(cable, tmp_path):
    cable.send(0, 2)
    cable.send(2, 4, calibrated=False)
    cable.send(4, 6)
    notes = export(cable.folder, Request(what="stations", output=tmp_path / "s.xml"))

    assert validate_stationxml(str(tmp_path / "s.xml")) == (True, ())
    assert "uncalibrated" in notes[0]
    (station,) = obspy.read_inventory(tmp_path / "s.xml").select(station="00010")[0]
    assert (station.latitude, station.longitude) == pytest.approx((0.00031975, 10.0003176))
    assert [one.start_date.ns - cable.start_ns for one in station] == [0, 2 * 10**9, 4 * 10**9]
    assert [one.response is not None for one in station] == [True, False, True]
    assert station[0].azimuth == pytest.approx(45, abs=0.1)


def test_das_metadata_reads_back_as_the_same_route(cable, tmp_path):
    cable.send(0, 1)
    export(cable.folder, Request(what="stations", output=tmp_path / "das.json"))

    document, geometry = (
        json.loads((tmp_path / "das.json").read_text()),
        read_geometry(tmp_path / "das.json"),
    )
    (acquisition,) = document["interrogators"][0]["acquisitions"]
    assert (acquisition["gauge_length"], acquisition["unit_of_measure"]) == (10, "strain-rate")
    assert geometry.positions.tolist() == list(range(0, 100, 5))
    assert geometry.coordinates[10] == pytest.approx([0.00031975, 10.0003176])


def test_a_range_of_time_exports_the_stations_own_samples(cable, tmp_path):
    cable.send(0, 6)
    time_range = TimeRange(cable.start_ns + 2 * 10**9, cable.start_ns + 4 * 10**9)
    export(
        cable.folder, Request(what="waveforms", output=tmp_path / "w.mseed", time_range=time_range)
    )

    stream = obspy.read(tmp_path / "w.mseed")
    assert len(stream) == 3
    for trace in stream:
        assert np.array_equal(trace.data, cable.expected(trace.stats.station, 2, 4))
