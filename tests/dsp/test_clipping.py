"""Saturation and wrapping at a level that nobody states, and signals that only look like them."""

from dataclasses import replace
from functools import cache

import h5py
import numpy as np
import pytest

from streamdas.dsp.clipping import find_clipped
from streamdas_simulators import Earthquake, Instrument, Scenario
from validation.needs import shared_data


def scenario(rate_hz):
    quake = Earthquake(time_s=1, peak_strain=1e-5)
    return Scenario(seed=11, channels=60, rate_hz=rate_hz, duration_s=9, earthquakes=[quake])


@cache
def seconds(name):
    """A strong earthquake as [second, time, channel]."""
    if name != "brady":
        return scenario(name).record().reshape(9, name, -1)
    with h5py.File(shared_data("earthquakes/brady_hawthorne_M4.3.h5")) as file:
        data = next(iter(file["waveforms"].values()))["data"][:]
    return (data if len(data) == 5000 else data.T).reshape(50, 100, -1)


def flags(blocks, level=None):
    return np.array([find_clipped(np.asarray(block, np.float32), level) for block in blocks])


def wrapped(data, level):
    return (data + level) % (2 * level) - level


@pytest.mark.parametrize("name", [100, 500, "brady"])
def test_a_clean_strong_earthquake_is_not_flagged(name):
    assert not flags(seconds(name)).any()
    assert not flags(np.rint(seconds(name) * 30_000 / np.abs(seconds(name)).max())).any()


@pytest.mark.parametrize("name", [100, 500, "brady"])
@pytest.mark.parametrize("fraction", [0.8, 0.3, 0.05])
@pytest.mark.parametrize("limit", [lambda data, level: np.clip(data, -level, level), wrapped])
def test_an_unstated_limit_is_found(name, fraction, limit):
    peaks = np.abs(seconds(name)).max(axis=1)
    level = fraction * np.median(peaks.max(axis=0))
    truth, found = peaks > level, flags(limit(seconds(name), level))
    assert found[truth].mean() > 0.9
    assert found.any(axis=0)[truth.any(axis=0)].mean() > 0.98
    assert (found & ~truth).sum() <= 0.03 * truth.sum()
    assert not found[~truth.any(axis=1)].any()


def test_the_simulators_wrapping_is_found():
    peaks = np.abs(seconds(500)).max(axis=1)
    level = float(peaks.max()) / 3
    record = replace(scenario(500), instrument=Instrument(wrap_limit_per_s=level)).record()
    found = flags(record.reshape(9, 500, -1))
    np.testing.assert_array_equal(found.any(axis=0), (peaks > level).any(axis=0))


@pytest.mark.parametrize("limit", [lambda data, level: np.clip(data, -level, level), wrapped])
def test_one_channel_is_found_beside_a_louder_one_and_a_nan_one(limit):
    data = np.random.default_rng(0).normal(0, 0.002, (500, 20))
    data[:, 3] = limit(data[:, 3] + 1.3 * np.sin(np.arange(500) / 20), 1)
    data[:, 15] *= 5000
    data[:, 4] = np.nan
    assert np.flatnonzero(flags([data])).tolist() == [3]


def test_a_stated_level_flags_what_comes_near_it():
    data = np.sin(np.arange(100) / 5)[:, None] * [0.5, 0.98, 0.995]
    assert flags([data], 1.0).tolist() == [[False, False, True]]


LOOKALIKES = {
    "white noise": lambda noise, rows: noise,
    "small counts": lambda noise, rows: np.rint(2 * noise),
    "larger counts": lambda noise, rows: np.rint(30 * noise),
    "common mode": lambda noise, rows: noise[:, :1] * (1 + 0.02 * noise[0]),
    "identical channels": lambda noise, rows: noise[:, :1] + 0 * noise,
    "spikes": lambda noise, rows: noise + 100 * np.sign(noise) * (np.abs(noise) > 3),
    "a slow tone": lambda noise, rows: np.sin(rows * np.pi / 10 + 0 * noise),
    "a fast tone": lambda noise, rows: np.sin(rows * 2.3 + noise[0]) + 0.01 * noise,
    "a tone in counts": lambda noise, rows: np.rint(3000 * np.sin(rows / 30 + noise[0])),
    "dead or stuck": lambda noise, rows: np.rint(noise[0]) + 0 * noise,
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_what_is_not_clipping(name):
    noise = np.random.default_rng(1).standard_normal((100, 200, 50))
    assert not flags([LOOKALIKES[name](block, np.arange(200)[:, None]) for block in noise]).any()
