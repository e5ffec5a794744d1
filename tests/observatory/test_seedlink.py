import socket
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.clients.seedlink.basic_client import Client
from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
from obspy.clients.seedlink.easyseedlink import EasySeedLinkClient
from seedlink_client import SeedLink

from streamdas.sources import read_blocks
from streamdas.store.observatory.buffer import HEAD
from streamdas_services.seedlink import session
from streamdas_simulators import Scenario, write_files
from validation.monitor import free_port, running, wait_until
from validation.observatory import (
    Received,
    collect_with_earthscope,
    collect_with_obspy,
    in_background,
)

pytestmark = pytest.mark.slow


def talk(port, *commands):
    """All that the server says until it hangs up or says END."""
    with socket.create_connection(("127.0.0.1", port), 20) as link:
        link.sendall("".join(f"{command}\r\n" for command in commands).encode())
        answer = b""
        while not answer.endswith(b"END") and (more := link.recv(2**16)):
            answer += more
        return answer


def numbers(answer):
    body = answer[answer.find(b"SL") :] if b"SL" in answer else b""
    return [int(body[at + 2 : at + 8], 16) for at in range(0, len(body) - 519, 520)]


def test_obspy_lists_the_stations_and_gets_a_window(cable):
    cable.send(0, 20)
    start = UTCDateTime(ns=cable.start_ns)
    with cable.seedlink() as port:
        client = Client("127.0.0.1", port)
        stream = client.get_waveforms("9Z", "*", "*", "HSF", start + 5, start + 14.99)
        assert ("9Z", "DAM1", "ST", "HSF") in client.get_info(level="channel")
        easy = EasySeedLinkClient(f"127.0.0.1:{port}", autoconnect=False)
        easy.conn.timeout = 20
        easy.connect()
        assert easy.has_capability("multistation")
        easy.close()
    assert len(stream) == 3
    for trace in stream:
        assert np.array_equal(trace.data, cable.expected(trace.stats.station, 5, 15))


def test_numbers_come_round_again_and_a_stale_one_gives_way_to_the_time(cable):
    HEAD.write(cable.service.database, HEAD.default | {"next_record": 2**24 - 6})
    cable.restart()
    cable.send(0, 4)
    with cable.seedlink() as port:
        assert numbers(talk(port, "FETCH FFFFFE")) == [2**24 - 2, 2**24 - 1, 0, 1, 2, 3, 4, 5]
        assert numbers(talk(port, "STATION DAM1 9Z", "FETCH 0x1000000", "END")) == [1, 4]
        assert numbers(talk(port, "SELECT !STHSF", "FETCH 700000 2025,12,31,23,59,53")) == [3, 5]
        assert len(numbers(talk(port, "FETCH 700000"))) == 12  # older than the buffer: all of it


def test_bad_requests_are_refused_and_silent_clients_make_way(make_cable, monkeypatch):
    cable = make_cable(max_clients=1)
    cable.send(0, 1)
    monkeypatch.setattr(session, "HANDSHAKE_S", 1.0)
    with cable.seedlink() as port:
        bad = (
            "STATION NONE 9Z",
            "DATA",
            "WHAT",
            "STATION DAM1",
            "TIME 2026,13,1,0,0,0",
            "SELECT HSF.X",
        )
        assert talk(port, *bad, "BYE").split() == [b"ERROR"] * 3 + [b"OK"] + [b"ERROR"] * 2
        assert talk(port, *["STATION DAM1"] * 120, "BYE").count(b"OK") == 106
        assert talk(port, "A" * 300) == b""
        with socket.create_connection(("127.0.0.1", port), 20) as silent:
            with socket.create_connection(("127.0.0.1", port), 20) as refused:
                assert refused.recv(1) == b""
            silent.sendall(b"HELLO\r")
            assert silent.recv(200).startswith(b"SeedLink v3.1")
            assert silent.recv(1) == b""
        assert talk(port, "HELLO", "BYE").startswith(b"SeedLink")


def test_both_clients_lose_nothing_when_the_monitor_is_killed_and_started_again(tmp_path):
    scenario = Scenario(channels=8, duration_s=40, rate_hz=100)
    write_files(scenario, tmp_path / "all", file_s=10)
    files = sorted((tmp_path / "all").glob("*.h5"))
    expected = np.concatenate([block.data for block in read_blocks(*files)])
    watched, port = tmp_path / "watched", free_port()
    watched.mkdir()
    (config := tmp_path / "s.toml").write_text(
        f"[observatory]\nevery_m = {4 * scenario.spacing_m}\n"
        f"seedlink = true\nseedlink_port = {port}\n"
        "[source]\nsettle_s = 0\n"
    )
    monitor = partial(
        running, "run", watched, "--data", tmp_path / "data", "--config", config, "--port", 0
    )
    start, stations = UTCDateTime(ns=scenario.start_ns), ("00000", "00004")

    by_obspy, by_earthscope = Received(), Received()
    connection = SeedLinkConnection(timeout=120)
    connection.set_sl_address(f"127.0.0.1:{port}")
    connection.netdly, connection.netto = 1, 3
    connection.set_begin_time(start.format_seedlink())
    client = SeedLink("127.0.0.1", port, reconnect_delay=0.2)
    for station in stations:
        connection.add_stream("XX", station, "HSF", -1, None)
        client.add_stream(f"XX_{station}", "HSF", seqnum=2**24 - 1)

    def has(received, seconds):
        return all(len(received.samples(station)) >= 100 * seconds for station in stations)

    def earthscope():
        client.connect()
        collect_with_earthscope(client, by_earthscope, lambda: has(by_earthscope, 39))

    obspy = partial(collect_with_obspy, connection, by_obspy, lambda: has(by_obspy, 39))
    for path in files[:2]:
        path.rename(watched / path.name)
    with monitor() as first:
        wait_until(lambda: "SeedLink is at" in first.output)
        with in_background(obspy, earthscope):
            wait_until(lambda: has(by_obspy, 15) and has(by_earthscope, 15))
            first.process.kill()
            first.process.wait()
            for path in files[2:]:
                path.rename(watched / path.name)
            with monitor():
                wait_until(lambda: has(by_obspy, 39) and has(by_earthscope, 39))
    connection.close()
    for received in (by_obspy, by_earthscope):
        for station in stations:
            assert np.array_equal(received.samples(station)[:3900], expected[:3900, int(station)])


def test_a_client_that_takes_nothing_is_dropped_and_delays_no_other(make_cable, monkeypatch):
    cable = make_cable(max_clients=2, every_m=5.0)
    for part in range(2):  # 23 MB, which is more than the sockets hold
        start_ns = cable.start_ns + part * 1200 * 10**9
        cable.send(part, part + 1, data=np.tile(cable.data, (20, 1)), start_ns=start_ns)
    monkeypatch.setattr(session, "STALLED_S", 1.0)
    with cable.seedlink() as port, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", port))
        stalled.sendall(b"DATA 000000\r\n")
        assert len(numbers(talk(port, "STATION DAM1", "FETCH 000000", "END"))) == 2 * 1072

        def has_two_places():
            with socket.create_connection(("127.0.0.1", port), 20), suppress(ConnectionError):
                return talk(port, "HELLO", "BYE")

        assert wait_until(has_two_places, 20).startswith(b"SeedLink")
