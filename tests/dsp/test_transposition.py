import numpy as np
import pytest

from streamdas.dsp.simd.transposition import write_columns


@pytest.mark.parametrize("dtype", ["f4", "i4", ">f4", "i2", "f8"])
@pytest.mark.parametrize("shape", [(3, 5), (32, 16), (37, 53)])
def test_every_bit_lands_in_its_column_and_nowhere_else(dtype, shape):
    size = np.dtype(dtype).itemsize * shape[0] * shape[1]
    traces = np.frombuffer(bytearray(np.random.default_rng(0).bytes(size)), dtype).reshape(shape)
    found, expected = np.ones((2, shape[1], 60), dtype)
    expected[:, 7 : 7 + shape[0]] = traces.T

    write_columns(traces, found, 7)

    assert found.tobytes() == expected.tobytes()
