import numpy as np
import obspy
import pytest
from obspy.clients.seedlink.basic_client import Client

from streamdas.config import HvSettings
from streamdas.config.file import validate_settings
from streamdas.errors import ConfigError, SourceError
from streamdas.sources.seismometer import seedlink
from streamdas.sources.seismometer.vertical import Seismometer
from validation.seismometer import (
    CHANNEL,
    geophone_trace,
    records_of,
    seedlink_server,
    write_station,
)

START_NS = 1_767_225_600 * 10**9
SPANS = [(START_NS + at * 10**9, START_NS + (at + 60) * 10**9) for at in (0, 60, 120)]
VELOCITY_M_S = 1e-6 * np.random.default_rng(0).standard_normal(200 * 40)
TRACE = geophone_trace(VELOCITY_M_S, START_NS + 12_500_000, 40.0)  # half a sample off the grid


def part(start_s, end_s):
    return TRACE.slice(TRACE.stats.starttime + start_s, TRACE.stats.starttime + end_s - 0.025)


def seismometer(where, **settings):
    calibration = {} if "response" in settings else {"counts_per_m_s": 1.0}
    return Seismometer(HvSettings(seismometer=str(where), **calibration, **settings))


def starts_s(source):
    found = list(source.read(SPANS))
    for vertical in found:
        first = (vertical.start_ns - START_NS) * 40 // 10**9
        assert np.array_equal(vertical.counts, TRACE.data[first : first + 2400])
    return [(vertical.start_ns - START_NS) // 10**9 for vertical in found]


def test_files_may_come_late_overlap_and_grow(tmp_path):
    source = seismometer(tmp_path)
    (tmp_path / "2026").mkdir()
    part(0, 70).write(tmp_path / "2026" / "a[1]", "MSEED")
    (tmp_path / "notes.txt").write_text("not a record\n" * 100)
    last = b"".join(records_of(part(100, 200)))
    (tmp_path / "c").write_bytes(last[: len(last) // 2 + 100])
    assert starts_s(source) == [0]
    assert "notes.txt: not readable as miniSEED" in source.problem
    (tmp_path / "c").write_bytes(last)
    assert starts_s(source) == [0, 120]
    part(65, 100).write(tmp_path / "b", "MSEED")
    assert starts_s(source) == [0, 60, 120]


def test_the_response_is_that_of_the_geophone(tmp_path):
    whole = geophone_trace(VELOCITY_M_S[:2400], START_NS, 40.0)
    whole.write(tmp_path / "a", "MSEED")
    source = seismometer(tmp_path / "a", response=write_station(tmp_path / "station.xml"))
    (vertical,) = source.read(SPANS)
    band = slice(18, 1000)
    gain = source.gain(vertical, np.fft.rfftfreq(2400, 1 / 40)[band])
    expected = np.abs(np.fft.rfft(VELOCITY_M_S[:2400])[band])
    assert np.abs(np.fft.rfft(vertical.counts)[band]) / gain == pytest.approx(expected, rel=0.01)


def test_what_is_wrong_with_files_is_named(tmp_path):
    with pytest.raises(SourceError, match="there is no"):
        starts_s(seismometer(tmp_path / "nowhere"))
    other = geophone_trace(VELOCITY_M_S, START_NS, 40.0, "XX.TWO..HHZ")
    obspy.Stream([TRACE, other]).write(tmp_path / "a", "MSEED")
    with pytest.raises(SourceError, match=r"matches XX.SIM..HHZ, XX.TWO..HHZ"):
        starts_s(seismometer(tmp_path))
    source = seismometer(tmp_path, channel="*.*.*.BHZ")
    assert starts_s(source) == [] and "has no *.*.*.BHZ" in source.problem
    source = seismometer(tmp_path, channel=other.id, response=write_station(tmp_path / "s.xml"))
    with pytest.raises(SourceError, match=r"no full response for XX.TWO..HHZ at 2026"):
        source.gain(next(source.read(SPANS)), np.ones(1))
    with pytest.raises(ConfigError, match="is not StationXML"):
        seismometer(tmp_path, response=tmp_path / "a")


def test_a_seismometer_that_does_not_move_gives_nothing(tmp_path):
    geophone_trace(0 * VELOCITY_M_S, START_NS, 40.0).write(tmp_path / "a", "MSEED")
    assert starts_s(seismometer(tmp_path)) == []


@pytest.mark.slow
def test_seedlink_gives_what_it_has_and_the_rest_later(monkeypatch):
    monkeypatch.setattr(seedlink, "_QUIET_S", 1.5)
    with seedlink_server(part(0, 130)) as server:
        source = seismometer(server.url, channel=CHANNEL)
        assert starts_s(source) == [0, 60]
        server.trace = TRACE
        assert starts_s(source) == [0, 60, 120]


def test_obspys_client_understands_our_server():
    with seedlink_server(TRACE) as server:
        start = TRACE.stats.starttime
        client = Client(*server.server_address, timeout=20)
        (trace,) = client.get_waveforms(*CHANNEL.split("."), start + 10, start + 50)
    assert np.array_equal(trace.data, TRACE.slice(start + 10, start + 50).data)


def test_what_is_wrong_with_a_server_is_named():
    with seedlink_server(TRACE) as server:
        with pytest.raises(SourceError, match=r"refuses STATION for XX.TWO..HHZ"):
            starts_s(seismometer(server.url, channel="XX.TWO..HHZ"))
        server.greeting = b"220 mail"
        with pytest.raises(SourceError, match="is not a SeedLink server"):
            starts_s(seismometer(server.url, channel=CHANNEL))
    with pytest.raises(SourceError, match="Connection refused"):
        starts_s(seismometer(server.url, channel=CHANNEL))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seismometer": "folder"}, "either response or counts_per_m_s"),
        ({"seismometer": "seedlink://127.0.0.1", "counts_per_m_s": 1}, "channel in full"),
        ({"seismometer": "ftp://127.0.0.1", "counts_per_m_s": 1}, "seedlink://HOST:PORT"),
        ({"window_s": 10}, "must start at 5 / window_s"),
        ({"dispersion": [[5, 200], [2, 400]]}, "rising frequency"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ConfigError, match=message):
        validate_settings({"hv": settings})
