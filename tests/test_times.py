"""Exact rates and sample numbers."""

from fractions import Fraction

import numpy as np
import pytest

from streamdas.times import duration_ns, exact_rate, iso, rates_near, sample_index

T0 = 1_767_225_600 * 10**9


@pytest.mark.parametrize(
    ("step_s", "rate_hz"),
    [
        (333_333e-9, 3000),
        (666_666e-9, 1500),
        (1 / 40.000016, 40),
        (float(np.float32(0.002)), 500),
        (0.95238095e-3, 1050),
        (0.016, Fraction(125, 2)),
        (0.003, Fraction(1000, 3)),
        (0.00031096, Fraction(10**9, 310_960)),
        (0.0123123123, Fraction(10**9, 12_312_310)),
    ],
)
def test_a_rounded_interval_gives_the_rate_it_stands_for(step_s, rate_hz):
    assert exact_rate(step_s) == rate_hz


def test_a_stated_error_widens_the_search():
    assert exact_rate(1_000_003e-9) != exact_rate(1_000_003e-9, 4e-9) == 1000


@pytest.mark.parametrize("step_s", [0, -1, float("nan"), float("inf"), 1e300])
def test_an_impossible_interval_is_refused(step_s):
    with pytest.raises(ValueError, match="sample interval"):
        exact_rate(step_s)


@pytest.mark.parametrize("step_s", [1 / 3000, 0.00031096, 0.01, 0.0123])
def test_every_nearby_rate_is_listed(step_s):
    near = set(rates_near(exact_rate(step_s), 2e-5))
    errors = np.random.default_rng(0).uniform(-1.9e-5, 1.9e-5, 200)
    assert {exact_rate(step_s * (1 + error)) for error in errors} <= near


def test_a_year_at_three_kilohertz_does_not_drift():
    assert duration_ns(3000 * 86_400 * 365, Fraction(3000)) == 86_400 * 365 * 10**9


@pytest.mark.parametrize("phase", [0, Fraction(1, 3), Fraction(1, 2)])
def test_sample_numbers_count_on_whatever_the_phase(phase):
    rate_hz = Fraction(3000)
    times_ns = [T0 + round((row + phase) * 10**9 / rate_hz) for row in range(50)]
    first = 1_767_225_600 * 3000
    assert [sample_index(time_ns, rate_hz) - first for time_ns in times_ns] == list(range(50))


def test_iso_is_utc_to_the_microsecond():
    assert iso(T0 + 1_999_999_600) == "2026-01-01T00:00:02.000000Z"
    assert iso(-1000) == "1969-12-31T23:59:59.999999Z"
