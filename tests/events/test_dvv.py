from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from streamdas import Block, Layout
from streamdas.config import DvvSettings
from streamdas.dsp import decimate
from streamdas.events import EventRecord, autocorrelate
from streamdas.events.dvv.library import AcfLibrary
from streamdas.unknown import Unknown
from streamdas_simulators import Earthquake, Scenario, VelocityChange
from validation import published

CHANNELS = 10
EVERYWHERE = np.ones(CHANNELS, bool)


@cache
def raw_event(number, dvv_percent=0.0):
    change = VelocityChange(start_m=0, end_m=1e4, dvv_percent=dvv_percent)
    quake = Earthquake(time_s=10 + number / 100, snr=100 + 10 * number, velocity_changes=[change])
    scenario = Scenario(
        seed=5, channels=CHANNELS, spacing_m=40, rate_hz=500, duration_s=32, earthquakes=[quake]
    )
    return scenario.record()


def as_record(data, rate_hz=100, **changes):
    layout = Layout.regular(CHANNELS, 40)
    block = Block(data=data, start_ns=0, rate_hz=rate_hz, layout=layout, **changes)
    return EventRecord(block=block, onset_ns=10**10)


@cache
def acfs_of(number, dvv_percent=0.0):
    return autocorrelate(as_record(decimate(raw_event(number, dvv_percent), 5)))


def library_of(numbers, **settings):
    library = AcfLibrary(18, CHANNELS, DvvSettings(**settings))
    for number in numbers:
        library.offer(number, acfs_of(number), EVERYWHERE)
    return library


@pytest.mark.slow
def test_dvv_at_the_working_rate_matches_the_recipe_at_500_hz():
    numbers, errors = range(1, 7), []
    found = library_of(numbers).measure(9, acfs_of(9, -10.0)).dvv_percent
    for band, low_hz in enumerate(range(3, 21)):
        for channel in range(CHANNELS):
            weak = [published.acf(raw_event(n)[:, channel], low_hz, 500) for n in numbers]
            current = published.acf(raw_event(9, -10.0)[:, channel], low_hz, 500)
            expected = published.dvv_percent(current, np.mean(weak, axis=0), low_hz, 500)
            errors.append(found[band, channel] - expected)

    by_band = np.sqrt(np.mean(np.reshape(errors, (18, -1)) ** 2, axis=1))
    print(f"{np.sqrt(np.mean(by_band**2)):.2f} points RMS, worst band {by_band.max():.2f}")
    assert by_band.max() <= 1.0


def test_peak_strain_is_of_strain_not_strain_rate():
    time_s = np.arange(3200) / 100
    burst = np.exp(-(((time_s - 15) / 2) ** 2)) * np.sin(2 * np.pi * 7 * time_s)
    acfs = autocorrelate(as_record(np.outer(1e-6 * burst, np.ones(CHANNELS))))

    band = list(acfs.band_lows_hz).index(5)
    assert acfs.peak_strain[band] == pytest.approx(1e-6 / (2 * np.pi * 7), rel=0.02)


@pytest.mark.slow
def test_it_learns_until_the_fifth_event_and_then_fills_in():
    library = library_of(range(1, 5))
    first = library.measure(1, acfs_of(1))
    assert (first.unknown == Unknown.LEARNING).all()
    assert (first.n_references == 4).all()
    assert np.isnan(first.dvv_percent).all()

    library.offer(5, acfs_of(5), EVERYWHERE)
    filled = library.measure(1, acfs_of(1), first)
    assert (filled.unknown == 0).all()
    assert abs(np.median(filled.dvv_percent)) < 1


def test_the_library_keeps_the_weakest_once_and_survives_a_restart():
    library = library_of([], max_references=5)
    for number in [7, 3, 6, 1, 1, 2, 5, 4]:
        acfs = replace(acfs_of(1), peak_strain=np.full((18, CHANNELS), number, np.float32))
        library.offer(number, acfs, EVERYWHERE)
    restored = library_of([], max_references=5)
    restored.restore(library.save())

    assert restored.onsets_ns == [1, 2, 3, 4, 5]


def test_a_member_is_measured_against_the_others():
    with_it = library_of(range(1, 7)).measure(6, acfs_of(6))
    without = library_of(range(1, 6)).measure(6, acfs_of(6))

    np.testing.assert_array_equal(with_it.dvv_percent, without.dvv_percent)


def test_what_cannot_be_measured_says_why():
    data = decimate(raw_event(6), 5)
    data[:, 0] = 0
    data[1800:1810, 1] = np.nan
    data[:900, 3] = np.resize(data[1300:1500, 3], 900)  # as loud before the event as in it
    acfs = autocorrelate(as_record(data, clipped=np.arange(CHANNELS) == 2))

    found = library_of(range(1, 6)).measure(6, acfs)

    assert found.unknown[8, :3].tolist() == [Unknown.NO_DATA, Unknown.GAP, Unknown.CLIPPED]
    assert found.unknown[8, 3] == Unknown.LOW_SNR
    assert np.isnan(found.dvv_percent[found.unknown > 0]).all()
    assert np.isfinite(found.dvv_percent[:, 4:]).all()


def test_a_slow_stream_drops_the_bands_it_cannot_carry():
    acfs = autocorrelate(as_record(decimate(raw_event(1), 10), rate_hz=50))

    assert acfs.band_lows_hz.tolist() == list(range(3, 11))


def test_a_long_cable_measured_on_two_threads_gives_what_each_channel_gives_alone():
    def lengthened(number, dvv_percent=0.0):
        data = np.tile(decimate(raw_event(number, dvv_percent), 5), copies)
        block = Block(data=data, start_ns=0, rate_hz=100, layout=Layout.regular(data.shape[1], 40))
        return autocorrelate(EventRecord(block=block, onset_ns=10**10))

    copies, numbers = 27, range(1, 7)
    library = AcfLibrary(18, copies * CHANNELS, DvvSettings())
    for number in numbers:
        library.offer(number, lengthened(number), np.tile(EVERYWHERE, copies))
    found = library.measure(9, lengthened(9, -10.0)).dvv_percent
    alone = library_of(numbers).measure(9, acfs_of(9, -10.0)).dvv_percent
    assert np.isfinite(alone).mean() > 0.8
    np.testing.assert_allclose(found, np.tile(alone, copies), atol=0.05)
