import warnings

import numpy as np
import pytest

from streamdas.dsp.simd.medians import column_medians, neighbours_median


def nan_median(values):
    with warnings.catch_warnings(action="ignore"):
        return np.nanmedian(values, axis=0)


@pytest.mark.parametrize("rows", [1, 2, 7, 48])
def test_medians_are_numpys_with_ties_and_holes(rows):
    generator = np.random.default_rng(rows)
    values = generator.integers(-4, 5, (rows, 203)).astype(np.float32)
    values[generator.random(values.shape) < np.linspace(0, 1, 203)] = np.nan
    out = np.empty(203, np.float32)
    column_medians(values, rows, 203, out)
    np.testing.assert_array_equal(out, nan_median(values))


def test_the_running_median_narrows_at_the_ends():
    values = np.random.default_rng(0).standard_normal(37, np.float32)
    values[10:19] = np.nan
    expected = [nan_median(values[max(at - 3, 0) : at + 4]) for at in range(37)]
    np.testing.assert_allclose(neighbours_median(values, 3), expected, rtol=1e-6)
