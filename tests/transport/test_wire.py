import json
import struct
from fractions import Fraction

import numpy as np
import pytest
import xxhash
from hypothesis import given, settings
from hypothesis import strategies as st

from streamdas import Block, Layout, WireError
from streamdas.block import Gap
from streamdas.transport.wire import End, Fetch, Heartbeat, Lost, Progress, decode, encode

BLOCK = Block(
    data=[[1.5, np.nan], [-2e-9, 4.0], [0.0, 6.0]],
    start_ns=1_767_225_600_000_000_001,
    rate_hz=Fraction(1000, 7),
    layout=Layout(np.array([-4.0, 0.25]), 8.0),
    calibrated=True,
    clipped=np.array([False, True]),
    sequence=2**40,
    acquisition="strain at 1000 Hz",
)
DESCRIPTION = {
    "start_ns": BLOCK.start_ns,
    "rate": [1000, 7],
    "samples": 3,
    "channels": 2,
    "gauge_length_m": 8.0,
    "calibrated": True,
    "acquisition": "strain at 1000 Hz",
}
ARRAYS = struct.pack("<2d6f2B", -4, 0.25, 1.5, np.nan, -2e-9, 4, 0, 6, 0, 1)
seeded = settings(max_examples=300, deadline=None, derandomize=True)


def by_the_manual(kind, text, arrays=b"", version=1):
    """A message built from docs/reference/wire-format.md alone."""
    rest = struct.pack("<HHIQQ", version, kind, len(text), 9, 2**40) + text + arrays
    return b"SDAS" + struct.pack("<Q", xxhash.xxh3_64_intdigest(rest)) + rest


def assert_is_the_block(message):
    np.testing.assert_array_equal(message.data, BLOCK.data)
    assert message.clipped.tolist() == [False, True]
    assert (message.start_ns, message.sequence) == (BLOCK.start_ns, BLOCK.sequence)
    assert message.epoch == BLOCK.epoch


def test_a_block_comes_back_whole():
    message, stream_id = decode(encode(BLOCK, 9))
    assert stream_id == 9
    assert_is_the_block(message)


def test_format_1_is_as_documented_and_takes_fields_it_does_not_know():
    text = json.dumps(DESCRIPTION | {"later": 1}).encode()
    assert_is_the_block(decode(by_the_manual(1, text, ARRAYS))[0])


@pytest.mark.parametrize(
    "message",
    [
        Gap(start_ns=1, end_ns=2, reason="ünplugged", sequence=3),
        End(sequence=4),
        Heartbeat(sequence=5),
        Fetch(sequence=6),
        Lost(sequence=7, resume_at=9),
        Progress(sequence=8, name="noise", keep_from=2),
    ],
)
def test_other_messages_come_back_equal(message):
    assert decode(encode(message, 1)) == (message, 1)


def test_a_later_version_is_named():
    with pytest.raises(WireError, match="wire format 2"):
        decode(by_the_manual(3, b"{}", version=2))


@seeded
@given(st.data())
def test_any_cut_or_changed_byte_is_refused(data):
    raw = encode(BLOCK, 9)
    at = data.draw(st.integers(0, len(raw) - 1))
    with pytest.raises(WireError):
        decode(raw[:at])
    raw[at] ^= data.draw(st.integers(1, 255))
    with pytest.raises(WireError):
        decode(raw)


values = st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=3))
changes = st.dictionaries(st.sampled_from([*DESCRIPTION]), values | st.lists(values, max_size=3))
texts = changes.map(lambda change: json.dumps(DESCRIPTION | change).encode()) | st.binary()


@pytest.mark.slow
@seeded
@given(
    st.integers(0, 8), texts, st.just(ARRAYS) | st.binary(min_size=42, max_size=42) | st.binary()
)
def test_any_bytes_with_a_right_checksum_give_a_message_or_one_clear_line(kind, text, arrays):
    try:
        message, _ = decode(by_the_manual(kind, text, arrays))
    except WireError as error:
        assert "\n" not in str(error)
    else:
        assert message.sequence == 2**40
        assert not isinstance(message, Block) or message.end_ns > message.start_ns
