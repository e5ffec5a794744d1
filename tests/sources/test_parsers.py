"""Any bytes give a piece, nothing or a `SourceError`, and limits are refused before allocation."""

import io
import json
import struct
import tracemalloc
from itertools import pairwise

import h5py
import numpy as np
import pytest

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.timeline import Timeline
from streamdas.sources.live import xdas
from streamdas.sources.live.asn import AsnParser
from streamdas.sources.live.febus import FebusParser
from streamdas.sources.live.optasense import OptaSenseParser
from streamdas_simulators._optasense import OptaSenseFormat
from streamdas_simulators._xdas import XdasFormat

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SETTINGS = SourceSettings()
T0 = 1_767_225_600 * 10**9
DATA = np.arange(1, 13, dtype="<f4").reshape(4, 3)
CABLE = {"distances_m": [0, 2, 4], "rate_hz": 500}
ASN_HEADER = {
    "nChannels": 3,
    "bytesPerPackage": 12,
    "nPackagesPerMessage": 4,
    "dataType": "float",
    "dt": 2,
    "dtUnit": "ms",
    "dx": 2,
    "dxUnit": "m",
    "roiTable": [{"roiStart": 0, "roiEnd": 2, "roiDec": 1}],
    "gaugeLength": 8,
    "sensitivities": [{"factor": 2}],
}
ASN_DATA = struct.pack("<q", T0) + DATA.tobytes()
ODD_VALUES = [0, -1, 1e-320, 1e-20, 1e20, 1e308, 2**70, float("nan"), None, "", [], {}, [{}], True]


def febus_reply(sets=1, step_ms=2.0, channels=3, rows=4):
    grid = struct.pack("<6d7i", 2, step_ms, 1, 0, 0, 0, 0, channels - 1, 0, rows - 1, 0, 0, 4)
    return struct.pack("<id", sets, T0 / 1e9) + grid + DATA.tobytes()


def optasense_packets(count):
    form = OptaSenseFormat(**CABLE, gauge_length_m=10, bits=16, channel_major=False)
    return [form.message(DATA * 1e-7, T0 + index * 8_000_000) for index in range(count)]


def asn(header, data=ASN_DATA):
    parser = AsnParser(SETTINGS)
    header = header if isinstance(header, bytes) else json.dumps(header).encode()
    return parser.parse(header) + parser.parse(data)


def febus(reply):
    return FebusParser(SETTINGS).parse([reply[:12], reply[12:88], reply[88:]])


def optasense(*portions, errors=None):
    parser, pieces = OptaSenseParser(SETTINGS), []
    for portion in portions:
        parser.feed(portion)
        while True:
            try:
                if (piece := parser.next_piece()) is None:
                    break
                pieces.append(piece)
            except SourceError as error:
                if errors is None:
                    raise
                errors.append(error)
    return pieces


def mutated(message, random):
    """Noise, or a message that is cut, has bytes changed, or has a field set to an extreme."""
    raw, at, choice = bytearray(message), int(random.integers(len(message))), random.integers(6)
    if choice == 0:
        return random.bytes(random.integers(200))
    if choice == 1:
        return message[:at]
    if choice == 2:
        size = min(int(random.choice([1, 2, 4, 8])), len(raw) - at)
        raw[at : at + size] = bytes([random.choice([0, 0x7F, 0xFF])]) * size
    else:
        for at in random.integers(len(raw), size=choice - 2):
            raw[at] = random.integers(256)
    return bytes(raw)


def outcome(parse, message):
    """Whether the message gave blocks. Any other exception than `SourceError` fails the test."""
    timeline, items = Timeline(SETTINGS), []
    try:
        for piece in parse(message):
            items += timeline.push(piece)
        return bool(items or list(timeline.finish()) or timeline.end_ns)
    except SourceError as error:
        assert str(error) and "\n" not in str(error)
        return False


@pytest.mark.parametrize(
    ("parse", "message", "tries"),
    [
        (asn, json.dumps(ASN_HEADER).encode(), 1500),
        (lambda data: asn(ASN_HEADER, data), ASN_DATA, 500),
        (febus, febus_reply(), 1500),
        (optasense, optasense_packets(1)[0], 1500),
        (
            lambda message: xdas.parse(message, SETTINGS),
            XdasFormat(**CABLE).message(DATA, T0),
            300,
        ),
    ],
    ids=["asn header", "asn data", "febus", "optasense", "xdas"],
)
def test_any_bytes_give_data_or_a_clear_error(parse, message, tries):
    random = np.random.default_rng(0)
    assert outcome(parse, message)
    assert {outcome(parse, mutated(message, random)) for _ in range(tries)} == {True, False}


@pytest.mark.parametrize("key", ASN_HEADER)
def test_any_value_in_an_asn_header_gives_data_or_a_clear_error(key):
    nested = {"roiTable": "roiDec", "sensitivities": "factor"}
    values = ODD_VALUES.copy()
    if key in nested:
        values += [[ASN_HEADER[key][0] | {nested[key]: value}] for value in ODD_VALUES]
    assert False in {outcome(asn, ASN_HEADER | {key: value}) for value in values}


def test_asn_data_is_never_read_by_a_header_that_no_longer_holds():
    parser = AsnParser(SETTINGS)
    parser.parse(json.dumps(ASN_HEADER).encode())
    with pytest.raises(SourceError, match="dataType"):
        parser.parse(json.dumps(ASN_HEADER | {"dataType": "half"}).encode())
    with pytest.raises(SourceError, match="before a usable header"):
        parser.parse(ASN_DATA)


def test_asn_data_that_begins_like_json_is_data():
    (piece,) = asn(ASN_HEADER, b'{"aaaaa!' + b"a" * 48)
    assert (piece.start_ns, piece.acquisition.scale) == (0x216161616161227B, 0.5)


@pytest.mark.parametrize("seed", range(20))
def test_optasense_finds_the_packets_after_a_torn_one_however_they_arrive(seed):
    random, packets, errors = np.random.default_rng(seed), optasense_packets(6), []
    packets[2] = packets[2][: random.integers(1, 120)]
    stream = b"".join(packets)
    cuts = [0, *sorted(random.integers(len(stream), size=30)), len(stream)]
    pieces = optasense(*(stream[low:high] for low, high in pairwise(cuts)), errors=errors)
    assert [(piece.start_ns - T0) // 8_000_000 for piece in pieces] == [0, 1, 3, 4, 5]
    assert len(errors) == 1


def test_optasense_units_follow_from_the_header():
    (piece,) = optasense(*optasense_packets(1))
    about = piece.acquisition
    assert (about.rate_hz, about.quantity) == (500, "strain")
    # 2 pi / 65536 rad of 1550 nm light over 10.2095 m, worked by hand.
    assert about.scale == pytest.approx(1.01143e-12, rel=1e-5, abs=0)
    assert about.layout.spacing_m == pytest.approx(1.02095, abs=1e-5)
    assert "source.channel_spacing_m" in about.caveats()[0]


def netcdf(change):
    buffer = io.BytesIO(XdasFormat(**CABLE).message(DATA, T0))
    with h5py.File(buffer, "r+") as file:
        change(file)
    return xdas.parse(buffer.getvalue(), SETTINGS)


def test_an_xdas_message_cannot_name_a_file_of_this_machine(tmp_path):
    (tmp_path / "private").write_bytes(bytes(48))
    elsewhere = [(tmp_path / "private", 0, 48)]
    with pytest.raises(SourceError, match="stored elsewhere"):
        netcdf(lambda file: file.create_dataset("more", (12,), "f4", external=elsewhere))


def test_an_xdas_message_on_which_hdf5_would_loop_for_ever_is_refused():
    message = bytearray(XdasFormat(**CABLE).message(DATA, T0))
    heap = message.index(b"GCOL")
    message[heap + 16 : heap + 64] = bytes(48)
    with pytest.raises(SourceError, match="attributes are damaged"):
        xdas.parse(bytes(message), SETTINGS)


def optasense_with(offset, value):
    packet = optasense_packets(1)[0]
    return optasense(packet[:offset] + value + packet[offset + len(value) :])


@pytest.mark.parametrize(
    ("parse", "cause"),
    [
        (lambda: asn(ASN_HEADER | {"nChannels": 10**9}), "less than or equal to 100000"),
        (lambda: asn(ASN_HEADER | {"nPackagesPerMessage": 10**8}), "256 MiB"),
        (lambda: asn(ASN_HEADER | {"dt": 0.001}), "1 to 100000 are read"),
        (
            lambda: asn(ASN_HEADER | {"roiTable": [{"roiStart": 0, "roiEnd": 2**31, "roiDec": 1}]}),
            "does not add up",
        ),
        (lambda: febus(febus_reply(channels=2**31)), "1 to 100000 are read"),
        (lambda: febus(febus_reply(rows=2**31)), "256 MiB"),
        (lambda: febus(febus_reply(step_ms=0.001)), "1 to 100000 are read"),
        (lambda: febus(febus_reply(sets=4)), "set it to strain rate"),
        (lambda: optasense_with(76, b"\xff\xff\xff"), "1 to 100000 are read"),
        (lambda: optasense_with(12, b"\xff\xff\xff"), "are not 4 samples"),
        (lambda: optasense_with(44, b"\x01\0\0"), "1 to 100000 are read"),
        (lambda: netcdf(lambda file: file.create_dataset("x", (10**9,), "f4")), "256 MiB"),
    ],
)
def test_what_is_beyond_the_limits_is_refused_before_it_is_allocated(parse, cause):
    tracemalloc.start()
    try:
        with pytest.raises(SourceError, match=cause):
            parse()
        assert tracemalloc.get_traced_memory()[1] < 500_000
    finally:
        tracemalloc.stop()


def test_the_optasense_pitch_is_in_ticks_of_its_clock():
    """A public header (doi 10.58046/5J60-FJ89) has 1,000 MHz, a pitch of 20 and 2.042 m."""
    packet = bytearray(optasense_packets(1)[0])
    packet[52:54], packet[81] = (1000).to_bytes(2, "little"), 20
    about = optasense(bytes(packet))[0].acquisition
    assert (about.layout.spacing_m, about.assumed) == (pytest.approx(2.042, abs=5e-4), ())


def test_febus_blocks_are_placed_by_their_origin_and_their_middles_kept():
    """Blocks of 2 s, a second apart, whose samples are their own times. The fourth is missed."""
    parser, pieces = FebusParser(SETTINGS), []
    for second in (1, 2, 3, 5, 6):
        times = (second - 1 + np.arange(200) / 100).astype("<f4")
        if second > 1:
            times[:50] = times[-50:] = -1
        grid = struct.pack("<6d7i", 2, 10, 1, 0, -1000, 0, 0, 0, 0, 199, 0, 0, 4)
        pieces += parser.parse([struct.pack("<id", 1, T0 / 1e9 + second), grid, times.tobytes()])
    placed = np.hstack([(p.start_ns - T0) / 1e9 + np.arange(len(p.data)) / 100 for p in pieces])
    np.testing.assert_allclose(placed, np.r_[0:350, 450:650] / 100)
    np.testing.assert_allclose(np.vstack([p.data for p in pieces])[:, 0], placed, atol=1e-6)
