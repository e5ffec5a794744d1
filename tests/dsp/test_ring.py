import numpy as np
import pytest
from hypothesis import given, settings

from streamdas import Block, Layout
from streamdas.dsp.ring import RingBuffer, on_grid
from validation.cuts import cut, seeds

RAMP = Block(
    data=np.arange(2000).reshape(1000, 2), start_ns=0, rate_hz=100, layout=Layout.regular(2, 1.0)
)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(seeds)
def test_it_holds_the_latest_samples_however_they_came(seed):
    ring = RingBuffer(RAMP.epoch, 130)
    for block in cut(RAMP, seed):
        for part in on_grid(block, 100):
            ring.write(part)

    found = ring.read(860, 1000)

    assert found.start_ns == 8_600_000_000
    assert np.isnan(found.data[:10]).all()
    np.testing.assert_array_equal(found.data[10:], RAMP.data[870:])


def test_a_gap_reads_as_nan_not_as_old_samples():
    ring = RingBuffer(RAMP.epoch, 100)
    for first, end in [(0, 100), (100, 150), (160, 200)]:
        ring.write(RAMP.cut(first, end))

    assert ring.held(0, 200) == [(100, 150), (160, 200)]
    assert np.flatnonzero(np.isnan(ring.read(100, 200).data[:, 0])).tolist() == [*range(50, 60)]


def test_time_cannot_run_backwards():
    ring = RingBuffer(RAMP.epoch, 100)
    ring.write(RAMP.cut(50, 100))
    with pytest.raises(ValueError, match="in order"):
        ring.write(RAMP.cut(90, 110))
