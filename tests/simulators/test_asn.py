"""The emulator as a plain SUB socket sees it."""

import json
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

from streamdas.errors import ConfigError, StreamdasError
from streamdas_simulators import AsnEmulator, Scenario

CABLE = {"distances_m": [0, 4, 8], "rate_hz": 100}
START_NS = 1_767_225_600_123_456_789


@pytest.fixture
def subscribe():
    """Connects to an emulator, and returns the socket and the greeting."""
    context, sockets = zmq.Context(), []

    def connect(emulator):
        socket = context.socket(zmq.SUB)
        sockets.append(socket)
        socket.rcvtimeo, socket.rcvhwm = 10_000, 4
        socket.subscribe(b"")
        socket.connect(emulator.url.replace("asn://", "tcp://"))
        emulator.wait_for_subscriber(10)
        return socket, socket.recv_json()

    yield connect
    context.destroy(linger=0)


def decode(messages, dtype="<f4", channels=3):
    times_ns = [struct.unpack_from("<q", message)[0] for message in messages]
    data = np.frombuffer(b"".join(message[8:] for message in messages), dtype)
    return times_ns, data.reshape(-1, channels)


def test_every_subscriber_is_greeted_with_the_current_header(subscribe):
    with AsnEmulator(**CABLE, gauge_length_m=8, sensitivity=2, time_unit="ms") as emulator:
        first, header = subscribe(emulator)
        assert header == {
            "nChannels": 3,
            "bytesPerPackage": 12,
            "nPackagesPerMessage": 10,
            "dataType": "float",
            "dt": 10,
            "dtUnit": "ms",
            "dx": 4,
            "dxUnit": "m",
            "roiTable": [{"roiStart": 0, "roiEnd": 2, "roiDec": 1}],
            "gaugeLength": 8,
            "sensitivities": [{"factor": 2}],
        }
        emulator.reconfigure(rate_hz=200, gauge_length_m=None, sensitivity=None)
        del header["gaugeLength"], header["sensitivities"]
        changed = header | {"dt": 5, "nPackagesPerMessage": 20}
        assert first.recv_json() == subscribe(emulator)[1] == changed
        emulator.send_raw(b"torn")
        assert first.recv() == b"torn"


@pytest.mark.parametrize("new_firmware", [False, True])
def test_regions_give_back_the_distances(subscribe, new_firmware):
    distances_m = [20, 24, 28, 100, 104]
    with AsnEmulator(
        distances_m=distances_m, rate_hz=100, region_decimation=4, new_firmware=new_firmware
    ) as emulator:
        header = subscribe(emulator)[1]
    places = [
        place // region["roiDec"] if new_firmware else place
        for region in header["roiTable"]
        for place in range(region["roiStart"], region["roiEnd"] + 1, region["roiDec"])
    ]
    assert [place * header["dx"] for place in places] == distances_m


@pytest.mark.parametrize(
    ("data_type", "dtype"),
    [("short", "<i2"), ("int", "<i4"), ("long", "<i8"), ("float", "<f4"), ("double", "<f8")],
)
def test_samples_are_scaled_and_stamped_and_a_short_end_is_announced(subscribe, data_type, dtype):
    counts = np.arange(-37, 38).reshape(25, 3)
    with AsnEmulator(**CABLE, data_type=data_type, sensitivity=1e9) as emulator:
        socket, header = subscribe(emulator)
        emulator.send(np.asfortranarray(counts * 1e-9), START_NS)
        one, two, short_header, three = (socket.recv() for _ in range(4))
        emulator.send(np.zeros((10, 3)), 0)
        assert socket.recv_json() == header
    assert len(one) == 8 + header["bytesPerPackage"] * header["nPackagesPerMessage"]
    assert json.loads(short_header) == header | {"nPackagesPerMessage": 5}
    times_ns, data = decode([one, two, three], dtype)
    assert times_ns == [START_NS, START_NS + 10**8, START_NS + 2 * 10**8]
    np.testing.assert_allclose(data, counts)


def test_a_slow_subscriber_holds_the_sender_up_and_loses_nothing(subscribe):
    data = np.random.default_rng(0).random((10_000, 1000), np.float32)
    with (
        ThreadPoolExecutor(1) as pool,
        AsnEmulator(distances_m=range(1000), rate_hz=100) as emulator,
    ):
        socket, _ = subscribe(emulator)
        sending = pool.submit(emulator.send, data, 0)
        time.sleep(0.3)
        assert not sending.done()
        messages = [socket.recv() for _ in range(1000)]
        sending.result()
    np.testing.assert_array_equal(decode(messages, channels=1000)[1], data)


def test_play_sends_the_record_at_the_pace_asked_for(subscribe):
    scenario = Scenario(channels=3, duration_s=24)
    record = scenario.record()
    with AsnEmulator(**CABLE, samples_per_message=300) as emulator:
        socket, _ = subscribe(emulator)
        began = time.monotonic()
        emulator.play(scenario, speed=60)
        assert 0.4 <= time.monotonic() - began < 5
        times_ns, data = decode([socket.recv() for _ in range(8)])
    assert times_ns == [scenario.start_ns + 3 * 10**9 * index for index in range(8)]
    np.testing.assert_array_equal(data, record)


def test_play_stops_when_told(subscribe):
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool, AsnEmulator(**CABLE) as emulator:
        socket, _ = subscribe(emulator)
        playing = pool.submit(emulator.play, Scenario(channels=3, ambient_per_s=0), stop=stop)
        socket.recv()
        stop.set()
        playing.result(timeout=5)


def test_misuse_names_the_cause():
    with AsnEmulator(**CABLE, data_type="short") as emulator:
        with pytest.raises(StreamdasError, match="nobody subscribed"):
            emulator.wait_for_subscriber(0.02)
        with pytest.raises(StreamdasError, match="cannot serve on"):
            AsnEmulator(**CABLE, port=emulator.port)
        for call, cause in (
            (lambda: emulator.send(np.zeros((10, 4)), 0), "3 channels"),
            (lambda: emulator.send(np.full((10, 3), 32768), 0), "cannot hold"),
            (lambda: emulator.send(np.full((10, 3), np.nan), 0), "cannot hold"),
            (lambda: emulator.play(Scenario()), "the scenario has 125 channels"),
            (lambda: emulator.reconfigure(rate=5), "cannot change rate"),
            (lambda: emulator.reconfigure(data_type="half"), "data_type must be one of"),
            (lambda: emulator.reconfigure(distances_m=[0, 4, 10]), "whole steps"),
        ):
            with pytest.raises(ConfigError, match=cause):
                call()
    with pytest.raises(StreamdasError, match="is closed"):
        emulator.send_raw(b"late")
