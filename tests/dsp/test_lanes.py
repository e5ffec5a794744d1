import numpy as np
import pytest

from streamdas.dsp.jit import jit
from streamdas.dsp.simd import lanes
from streamdas.dsp.simd.lane_fft import WIDTH, LaneFft
from streamdas.dsp.simd.lanes import LANES


@jit
def _exercise(one, other, count, out):
    a, b = lanes.load_some(one, 0, count), lanes.load(other, 0)
    lanes.store_some(out, 0, count, 2 * a / b - lanes.root(lanes.absolute(b)) + 1)
    lanes.store(out, LANES, lanes.greater(a, b))
    lanes.store(out, 2 * LANES, lanes.lesser(a, b))
    lanes.store(out, 3 * LANES, lanes.if_equal(a, 0, 5, b))
    lanes.transpose(other, 1, other.shape[1], out, 4 * LANES, LANES)


@pytest.mark.parametrize("count", [0, 5, LANES, 40])
def test_lanes_do_what_numpy_does(count):
    generator = np.random.default_rng(0)
    one, other = generator.standard_normal((2, LANES, 19), np.float32)
    other[0, 2] = np.nan
    out = np.full((4 + LANES, LANES), -9, np.float32)
    _exercise(one, other, count, out)
    taken = np.arange(LANES) < count
    a, b = np.where(taken, one[0, :LANES], 0), other[0, :LANES]
    np.testing.assert_allclose(out[0], np.where(taken, 2 * a / b - abs(b) ** 0.5 + 1, -9), 1e-5)
    np.testing.assert_array_equal(out[1:4], [np.fmax(a, b), np.fmin(a, b), np.where(a, b, 5)])
    np.testing.assert_array_equal(out[4:], other[:, 1 : LANES + 1].T)


@pytest.mark.slow
@pytest.mark.parametrize("length", [1, 2, 3, 8, 25, 77, 1562, 1728, 1875, 3000])
def test_the_transform_is_numpys_in_float64(length):
    lane_fft = LaneFft(length)
    lane_fft.points[:] = np.random.default_rng(length).standard_normal((length, WIDTH))
    given = lane_fft.points.astype(float)
    expected = np.fft.fft(given[:, :LANES] + 1j * given[:, LANES:], axis=0)
    lane_fft.transform()
    found = lane_fft.points[lane_fft.rows]
    np.testing.assert_allclose(
        found[:, :LANES] + 1j * found[:, LANES:], expected, atol=1e-6 * np.abs(expected).max()
    )
