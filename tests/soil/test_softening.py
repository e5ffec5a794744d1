from dataclasses import replace

import numpy as np
import pytest

from streamdas.events.peaks import find_peaks
from streamdas.soil.result import SoilVerdict
from streamdas.soil.softening import measure
from streamdas.soil.summary import summarise
from streamdas.soil.windows import measure_windows
from streamdas.unknown import Unknown
from validation.published import band_pass
from validation.soil.crude import Site
from validation.soil.scoring import monitor
from validation.soil.spoilt import changed


def strong(site, dvv_percent=0.0, **source):
    return site.record(99, 300, dvv_percent, time_s=3600, **source)


@pytest.mark.parametrize("true_percent", [-75, -55, -35, -10, 0, 8])
@pytest.mark.parametrize(("corner_hz", "kappa_s"), [(0.5, 0.08), (30, 0.01)])
def test_the_whole_cable_reads_true_whatever_the_source(
    site, library, true_percent, corner_hz, kappa_s
):
    record = strong(site, true_percent, corner_hz=corner_hz, kappa_s=kappa_s)

    assert measure(summarise(record), library).dvv_percent == pytest.approx(true_percent, abs=2)


def test_an_edge_stays_sharp(site, library):
    inside = (site.layout.distances_m >= 200) & (site.layout.distances_m < 450)

    result = measure(summarise(strong(site, -20 * inside)), library)

    truth = -20 * ((result.distance_m > 200) & (result.distance_m < 450))
    assert result.dvv_percent == pytest.approx(truth, abs=2.5)


def test_a_gradual_change_is_followed(site, library):
    result = measure(summarise(strong(site, -site.layout.distances_m / 30)), library)

    assert result.dvv_percent == pytest.approx(-result.distance_m / 30, abs=3)


@pytest.mark.slow
def test_weak_events_on_changing_ground_give_its_state_and_no_drop(site, library):
    states_percent = [-5, -6, 4, 3]
    weak = [
        site.record(20 + n, 1, dvv, time_s=600 * (n + 1)) for n, dvv in enumerate(states_percent)
    ]

    *results, linear = monitor([*weak, strong(site, 3)], library)

    assert [np.median(one.state_percent) for one in results] == pytest.approx(
        states_percent, abs=1.5
    )
    assert all(abs(np.median(one.dvv_percent / one.dvv_std_percent)) < 2 for one in results)
    assert not any((one.verdict >= SoilVerdict.POSSIBLE).any() for one in results)
    assert abs(np.median(linear.dvv_percent / linear.dvv_std_percent)) < 2
    assert np.median(linear.dvv_std_percent) < 2.5
    assert not (linear.verdict == SoilVerdict.SOFTENED).any()


def test_old_references_leave_a_lasting_change_in_doubt(site, library):
    """After half a year, 6 % may as well be the season as the earthquake."""
    soon, late = (
        measure(summarise(site.record(99, 300, -6, time_s=at_s)), library)
        for at_s in (3600, 180 * 86_400)
    )

    assert (soon.verdict == SoilVerdict.SOFTENED).mean() > 0.8
    assert not (late.verdict == SoilVerdict.SOFTENED).any()
    assert np.median(late.state_percent) == pytest.approx(-6, abs=1.5)


@pytest.mark.slow
def test_the_unit_changes_nothing_but_the_strain(site, library):
    records = [*(site.record(n, time_s=60 * n) for n in range(8)), strong(site, -10)]
    expected = measure(summarise(records[-1]), library)

    *_, result = monitor(changed(r, data=r.block.data * 1e12, calibrated=False) for r in records)

    assert result.dvv_percent == pytest.approx(expected.dvv_percent, abs=0.05)
    assert result.shaking_ratio == pytest.approx(expected.shaking_ratio, rel=1e-3)
    assert np.isnan(result.peak_strain).all()


@pytest.mark.slow
def test_five_weak_events_at_50_hz_are_enough():
    site = Site(rate_hz=50, resonance_hz=5)

    *_, result = monitor([*(site.record(n, time_s=60 * n) for n in range(5)), strong(site, -12)])

    assert result.dvv_percent == pytest.approx(-12, abs=2.5)


def test_an_event_lost_in_noise_is_unknown(site, library):
    result = measure(summarise(site.record(99, 0.01, time_s=3600)), library)

    assert np.isnan(result.dvv_percent).all()
    assert np.median(result.unknown) == Unknown.LOW_SNR


def test_an_event_without_the_references_resonances_is_unknown(site, library):
    result = measure(summarise(strong(replace(site, kind="rock"))), library)

    assert np.isnan(result.dvv_percent).all()


def test_a_vehicle_dead_channels_and_clipping_spoil_only_their_own_places(site, library):
    record, x_m = site.record(99, 20, -10, time_s=3600), site.layout.distances_m
    data = record.block.data.copy()
    passing = np.exp(-(((np.arange(len(data)) - 2100) / 100) ** 2))[:, None]
    rumble = np.random.default_rng(0).standard_normal((len(data), 5))
    data[:, 10:15] += 10 * np.abs(data).max() * passing * rumble
    data[:, 30:35] = 0

    result = measure(summarise(changed(record, data=data, clipped=x_m >= 550)), library)

    expected = np.zeros(len(result.unknown))
    expected[4:6], expected[12:14] = Unknown.DISTURBED, Unknown.NO_DATA
    expected[22:] = Unknown.CLIPPED
    assert result.unknown.tolist() == expected.tolist()
    assert np.isnan(result.dvv_percent[expected > 0]).all()
    assert result.dvv_percent[expected == 0] == pytest.approx(-10, abs=2.5)


def test_peak_strain_is_that_of_the_integrated_band_passed_trace(site):
    record = strong(site, corner_hz=2)
    spectra = np.fft.rfft(band_pass(record.block.data.T, (2, 30), 100))
    spectra[:, 1:] /= 2j * np.pi * np.fft.rfftfreq(len(record.block.data), 0.01)[1:]
    spectra[:, 0] = 0

    expected = np.abs(np.fft.irfft(spectra)).max(axis=1)
    assert find_peaks(record).strain == pytest.approx(expected, rel=0.05)


def test_moving_windows_show_the_drop_and_the_recovery(site, library):
    linear, soft = strong(site), strong(site, -15)
    after_onset_s = np.arange(len(linear.block.data)) / 100 - 10
    is_soft = (after_onset_s >= 4) & (after_onset_s < 10)
    data = np.where(is_soft[:, None], soft.block.data, linear.block.data)

    course = measure_windows(changed(linear, data=data), library)

    by_time = dict(zip(course.time_s, np.nanmedian(course.dvv_percent, axis=1), strict=True))
    assert [by_time[s] for s in (2, 6, 8, 12, 14)] == pytest.approx([0, -15, -15, 0, 0], abs=3)
