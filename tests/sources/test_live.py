"""Every live source against its emulator, under one contract, and then what is peculiar to each."""

import time
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from streamdas.block import Block, Gap
from streamdas.cable import Layout
from streamdas.config import SourceSettings, TransportSettings
from streamdas.errors import SourceError, StreamdasError
from streamdas.sources import BlockPublisher
from streamdas.sources.assembly.timeline import Position, Timeline
from streamdas.sources.live import reading_thread as feed
from streamdas.sources.live.interrogator import check_url, open_source
from streamdas.transport.publisher import Publisher
from streamdas.transport.spool import Spool
from streamdas_simulators import (
    AsnEmulator,
    FebusEmulator,
    OptaSenseEmulator,
    StreamdasEmulator,
    XdasEmulator,
)
from validation.monitor import free_port, running

S = 10**9
T0 = 1_767_225_600 * S
CABLE = {"distances_m": 4.0 * np.arange(12), "rate_hz": 500}
EMULATORS = [AsnEmulator, FebusEmulator, OptaSenseEmulator, XdasEmulator, StreamdasEmulator]
every_protocol = pytest.mark.parametrize("kind", EMULATORS, ids=lambda kind: kind.__name__)


def wave(time_s, channels=12):
    """Strong enough to roll 16 bits of phase over."""
    return 5e-6 * np.sin(2 * np.pi * 3 * time_s[:, None] + 0.4 * np.arange(channels))


def send(server, first_s, end_s, rate_hz=500, channels=12, error_ns=0):
    time_s = np.arange(round(first_s * rate_hz), round(end_s * rate_hz)) / rate_hz
    server.send(wave(time_s, channels), T0 + round(first_s * S) + error_ns)


class Client:
    def __init__(self, url, resume=None, **settings):
        settings = SourceSettings(channel_spacing_m=4, **settings)
        self.source = open_source(url, settings, resume and resume.end_ns)
        self.timeline, self.items, self.errors = Timeline(settings, resume), [], []
        self.close = self.source.close

    def step(self):
        try:
            if (piece := self.source.receive(0.02)) is not None:
                self.items += self.timeline.push(piece)
        except SourceError as error:
            self.errors.append(str(error))

    def until(self, condition):
        deadline_s = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline_s, self.errors
            self.step()

    def read_to(self, end_s):
        self.until(lambda: (self.timeline.end_ns or 0) > T0 + end_s * S - 1_500_000)
        self.items += self.timeline.finish()

    @property
    def blocks(self):
        return [item for item in self.items if isinstance(item, Block)]

    @property
    def gaps_s(self):
        gaps = [item for item in self.items if isinstance(item, Gap)]
        return [((gap.start_ns - T0) / S, (gap.end_ns - T0) / S) for gap in gaps]

    def assert_true_to_the_wave(self, seconds):
        """Values, times and units at once, away from the mirrored ends."""
        error = np.concatenate(
            [
                block.data - wave((block.start_ns - T0) / S + np.arange(len(block.data)) / 100)
                for block in self.blocks
            ]
        )
        assert len(error) == pytest.approx(100 * seconds, abs=2)
        assert np.quantile(np.abs(error), 0.75) < 5e-9
        assert np.abs(error).max() < 5e-7
        assert not any(block.clipped.any() for block in self.blocks)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def follow(stack):
    def connect(server, **settings):
        client = stack.enter_context(closing(Client(server.url, **settings)))
        if hasattr(server, "wait_for_subscriber"):
            server.wait_for_subscriber(30)
        return client

    return connect


@every_protocol
def test_samples_arrive_with_their_times_places_and_units(kind, follow):
    with kind(**CABLE) as server:
        client = follow(server)
        assert client.source.receive(0) is None
        send(server, 0, 2.03)
        client.read_to(2.03)
    client.assert_true_to_the_wave(2.03)
    assert (client.errors, client.gaps_s, client.timeline.dropped_s) == ([], [], 0)
    (epoch,) = {block.epoch for block in client.blocks}
    assert (epoch.rate_hz, epoch.calibrated) == (100, True)
    np.testing.assert_allclose(epoch.layout.distances_m, CABLE["distances_m"])


@every_protocol
def test_a_bad_message_is_reported_and_costs_no_other(kind, follow, caplog):
    with kind(**CABLE) as server:
        client = follow(server)
        send(server, 0, 1)
        client.until(lambda: (client.timeline.end_ns or 0) > T0 + 0.99 * S)
        server.send_raw(b"not a message" * 20)
        send(server, 1, 2)
        client.read_to(2)
    client.assert_true_to_the_wave(2)
    assert client.errors or "asked for again" in caplog.text
    assert not client.gaps_s


@pytest.mark.slow
@every_protocol
def test_a_restart_with_new_settings_is_a_gap_and_a_new_epoch(kind, follow):
    with kind(**CABLE) as server:
        client = follow(server, reconnect_s=1)
        send(server, 0, 1)
        client.read_to(1)
    with kind(**CABLE | {"rate_hz": 200}, port=server.port) as server:
        server.wait_for_subscriber(30)
        send(server, 5, 6, rate_hz=200)
        client.read_to(5.997)
    client.assert_true_to_the_wave(2)
    np.testing.assert_allclose(client.gaps_s, [(1, 5)], atol=0.012)
    assert len({block.epoch.epoch_id for block in client.blocks}) == 2


@every_protocol
def test_a_feed_that_goes_silent_is_connected_to_again(kind, follow, caplog):
    caplog.set_level("INFO")
    with kind(**CABLE) as server:
        client = follow(server, reconnect_s=0.3)
        send(server, 0, 1)
        client.until(lambda: client.timeline.end_ns and "connecting again" in caplog.text)
        before = client.timeline.end_ns
        for tenth in range(10, 300):  # what is sent while it reconnects is lost
            send(server, tenth / 10, (tenth + 1) / 10)
            for _ in range(5):
                client.step()
            if client.timeline.end_ns > T0 + 1.05 * S:
                break
    assert client.timeline.end_ns > max(before, T0 + 1.05 * S)
    assert (client.errors, client.timeline.dropped_s) == ([], 0)


@every_protocol
def test_one_message_from_years_ahead_does_not_move_the_stream(kind, follow, caplog):
    with kind(**CABLE, samples_per_message=50) as server:
        client = follow(server)
        send(server, 0, 1)
        send(server, 1, 1.1, error_ns=10**17)
        send(server, 1.1, 2)
        client.read_to(2)
    client.assert_true_to_the_wave(2)
    assert not client.gaps_s
    assert "dated 2029" in caplog.text


@every_protocol
def test_nobody_listening_is_no_error(kind):
    with kind(**CABLE) as server:
        url = server.url
    with closing(open_source(url, SourceSettings())) as source:
        assert source.receive(0.05) is None


def test_a_stray_message_that_fits_nowhere_is_dropped_and_a_real_jump_is_taken(follow):
    with AsnEmulator(**CABLE) as server:
        client = follow(server, reconnect_s=0.3)
        send(server, 0, 1)
        send(server, 1, 1.1, error_ns=-T0)
        send(server, 1, 2)
        send(server, 1000, 1001)
        send(server, 2000, 2000.1)  # nothing follows to confirm it
        client.read_to(2000.1)
    assert client.gaps_s == [(2, 1000), (1001, 2000)]
    assert ["dated 1970" in error for error in client.errors] == [True]


def test_a_reader_that_falls_behind_holds_bounded_memory_and_loses_nothing(follow, monkeypatch):
    monkeypatch.setattr(feed, "_MAX_QUEUED_BYTES", 10_000)
    with AsnEmulator(**CABLE) as server:
        client = follow(server)
        send(server, 0, 5)
        time.sleep(0.2)
        assert len(client.source.receive(30).data) <= 150
        client.read_to(5)
    assert not client.gaps_s


@pytest.mark.parametrize(("new_firmware", "start"), [(False, "channel"), (True, "decimated")])
def test_asn_regions_int16_and_a_new_header_in_mid_stream(follow, new_firmware, start):
    distances_m = 4.0 * np.array([5, 6, 7, 8, 20, 21, 22, 40, 41, 42, 43, 44])
    regions = {"distances_m": distances_m, "region_decimation": 4, "new_firmware": new_firmware}
    with AsnEmulator(**CABLE | regions, data_type="short", sensitivity=4e9) as server:
        unscaled = follow(server, asn_region_start=start)
        send(server, 0, 1)
        server.reconfigure(data_type="double", time_unit="us")
        send(server, 1, 2)
        unscaled.read_to(2)
    counts, strain = unscaled.blocks
    assert (counts.calibrated, strain.calibrated, unscaled.gaps_s) == (False, True, [])
    np.testing.assert_allclose(counts.data / 4e9, strain.data, atol=1e-9)
    np.testing.assert_allclose(strain.data[20:80], wave(np.arange(20, 80) / 100), atol=5e-9)
    np.testing.assert_array_equal(counts.layout.distances_m, distances_m)


@pytest.mark.parametrize("marks", ["start", "centre"])
def test_febus_overlap_is_removed(follow, marks):
    cable = CABLE | {"distances_m": 101 + CABLE["distances_m"]}
    with FebusEmulator(**cable, overlap=True, time_at_centre=marks == "centre") as server:
        client = follow(server, febus_time=marks)
        send(server, 0, 2)
        client.read_to(2)
    client.assert_true_to_the_wave(2)
    assert (client.gaps_s, client.timeline.dropped_s) == ([], 0)
    np.testing.assert_array_equal(client.blocks[0].layout.distances_m, cable["distances_m"])


@pytest.mark.parametrize(("bits", "order"), [(16, "channel"), (32, "time")])
def test_optasense_packets_of_several_samples(follow, bits, order):
    form = {"bits": bits, "channel_major": order == "channel", "samples_per_message": 7}
    with OptaSenseEmulator(**CABLE, **form) as server:
        client = follow(server, optasense_order=order)
        send(server, 0, 2)
        client.read_to(2)
    client.assert_true_to_the_wave(2)
    assert client.blocks[0].layout.gauge_length_m == pytest.approx(10.2095, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "axes"),
    [("asn", "ties"), *(("xdas", axes) for axes in ("ties", "dense", "sampled", "swapped"))],
)
def test_the_real_publishers_of_the_xdas_package(stack, scheme, axes):
    import xdas
    from xdas.io import asn
    from xdas.processing import ZMQPublisher

    start, step = np.datetime64(T0 + 123, "ns"), np.timedelta64(2, "ms")
    time_axis = {"tie_indices": [0, 999], "tie_values": [start, start + 999 * step]}
    distance_axis = {"tie_indices": [0, 11], "tie_values": [0.0, 44.0], "sampling_interval": 4.0}
    time_axis["sampling_interval"] = step
    if axes == "dense":
        time_axis, distance_axis = start + np.arange(1000) * step, CABLE["distances_m"]
    elif axes == "sampled":
        time_axis = {"tie_values": [start], "tie_lengths": [1000], "sampling_interval": step}
        distance_axis = {"tie_values": [0.0], "tie_lengths": [12], "sampling_interval": 4.0}
    array = xdas.DataArray(
        wave(np.arange(1000) / 500), {"time": time_axis, "distance": distance_axis}
    )
    port = xdas.io.get_free_port()
    kind = asn.ZMQPublisher if scheme == "asn" else ZMQPublisher
    publisher = stack.enter_context(kind(f"tcp://127.0.0.1:{port}"))
    client = stack.enter_context(closing(Client(f"{scheme}://127.0.0.1:{port}")))
    publisher.wait_for_subscribers(timeout=30)
    for chunk in xdas.split(array, 3, "time"):
        publisher.submit(chunk.transpose("distance", "time") if axes == "swapped" else chunk)
    client.read_to(2)
    client.assert_true_to_the_wave(2)
    assert (client.errors, client.gaps_s, client.blocks[0].start_ns) == ([], [], T0 + 123)
    assert not client.blocks[0].calibrated
    np.testing.assert_allclose(client.blocks[0].layout.distances_m, CABLE["distances_m"])


def test_a_late_joiner_gets_all_from_a_block_publisher_which_waits_for_it(follow):
    with BlockPublisher(**CABLE, calibrated=True, gauge_length_m=8) as publisher:
        assert publisher.url.startswith("streamdas://127.0.0.1:")
        for tenth in range(40):
            send(publisher, tenth / 10, (tenth + 1) / 10)
        client = follow(publisher)
    client.read_to(4)
    client.assert_true_to_the_wave(4)
    assert client.blocks[0].calibrated
    assert client.blocks[0].layout.gauge_length_m == 8


def test_a_restarted_follower_goes_on_exactly_and_then_takes_a_step_back(follow):
    with BlockPublisher(**CABLE, quantity="strain") as publisher:
        for second in range(8):
            send(publisher, second, second + 1)
        whole = follow(publisher)
        whole.read_to(8)
        last = whole.blocks[5]
        again = follow(publisher, resume=Position(last.epoch.epoch_id, last.end_ns))
        again.read_to(8)
        send(publisher, 0, 1)
        again.until(lambda: again.timeline.dropped_s)
    assert "strain at 500 Hz" in last.acquisition
    assert [b.data.tobytes() for b in again.items] == [b.data.tobytes() for b in whole.items[6:]]
    assert again.timeline.dropped_s == 1


def test_another_monitors_adapter_is_followed_with_its_flags_gaps_and_epochs(stack, tmp_path):
    with BlockPublisher(**CABLE) as free:
        port = int(free.url.rpartition(":")[2])
    adapter = Publisher(TransportSettings(port=port), Spool(tmp_path, 2**20, 0), 7, 0)
    stack.callback(adapter.close)
    first = Block(
        data=wave(np.arange(100) / 100),
        start_ns=T0,
        rate_hz=Fraction(100),
        layout=Layout(CABLE["distances_m"], 8.0),
        calibrated=True,
        acquisition="strain at 500 Hz",
    )
    sent = [
        first,
        replace(first, start_ns=T0 + S, clipped=np.arange(12) == 3),
        replace(first, start_ns=T0 + 2 * S),
        Gap(start_ns=T0 + 3 * S, end_ns=T0 + 4 * S, reason="a bad file"),
        replace(first, start_ns=T0 + 4 * S, acquisition="strain at 1000 Hz"),
    ]
    adapter.publish(sent, lambda _: None)
    client = stack.enter_context(closing(Client(f"streamdas://127.0.0.1:{port}")))
    client.read_to(5)
    assert client.items[3] == sent[3]
    assert np.argwhere([block.clipped for block in client.blocks]).tolist() == [[1, 3]]
    assert all(np.array_equal(block.data, first.data) for block in client.blocks)
    assert len({block.epoch.epoch_id for block in client.blocks}) == 2


def test_misuse_of_the_block_publisher_names_the_cause():
    with BlockPublisher(**CABLE) as publisher:
        for call, cause in (
            (lambda: publisher.send(np.zeros((12, 5)), T0), r"\[time, 12 channels\]"),
            (lambda: publisher.send(np.zeros((5, 12)), time.time()), "whole nanoseconds"),
            (lambda: BlockPublisher(distances_m=[2, 1], rate_hz=100), "increasing"),
            (lambda: BlockPublisher(distances_m=[1], rate_hz=1e6), "1 to 100000"),
            (lambda: BlockPublisher(**CABLE, quantity="phase"), "quantity must be"),
            (lambda: BlockPublisher(**CABLE, port=int(publisher.url[-5:])), "cannot listen"),
        ):
            with pytest.raises(StreamdasError, match=cause):
                call()
    with pytest.raises(SourceError, match="is closed"):
        publisher.send(np.zeros((5, 12)), T0)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("tcp://127.0.0.1:1", "must begin with one of asn://, febus://"),
        ("127.0.0.1:1", "must begin with"),
        ("asn://:3333", "needs a host"),
        ("asn://a..b:3333", "needs a host"),
        ("asn://127.0.0.1", "needs a port"),
        ("xdas://127.0.0.1:0", "needs a port"),
        ("febus://127.0.0.1:65536", "needs a port"),
        ("optasense://127.0.0.1:80/path", "needs a port"),
        ("streamdas://127.0.0.1:65535", "to 65534"),
    ],
)
def test_a_bad_url_is_refused(url, cause):
    check_url("ASN://das-1.example:65535/")
    with pytest.raises(SourceError, match=cause):
        check_url(url)


@pytest.mark.slow
@every_protocol
def test_an_adapter_process_passes_them_on_to_another_monitor(kind, stack, tmp_path):
    server, port = stack.enter_context(kind(**CABLE)), free_port()
    config = tmp_path / "link.toml"
    config.write_text(f"[source]\nchannel_spacing_m = 4\n[transport]\nport = {port}\n")
    options = ("--data", tmp_path, "--config", config)
    stack.enter_context(running("service", "adapter", server.url, *options))
    client = stack.enter_context(closing(Client(f"streamdas://127.0.0.1:{port}")))
    if hasattr(server, "wait_for_subscriber"):
        server.wait_for_subscriber(120)

    send(server, 0, 3.5)

    client.read_to(2.99)
    client.assert_true_to_the_wave(3)
