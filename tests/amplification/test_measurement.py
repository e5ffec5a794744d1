from dataclasses import replace

import numpy as np
import pytest

from streamdas.amplification import Unmeasured
from streamdas.events.record import EventRecord
from streamdas.sources import read_blocks
from streamdas.unknown import Unknown
from streamdas_simulators import Earthquake, Scenario, Vehicle
from validation.amplification.plane_waves import PlaneWaves, accumulate, measure
from validation.amplification.simulated import records
from validation.needs import shared_data

X_M = np.arange(0, 1200, 10.0)
WAVES = PlaneWaves(distances_m=X_M)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slowness_s_m", "s_minus_p_s", "rate_hz"),
    [(0, 4, 100), (-1 / 2000, 1.5, 50), (1 / 3500, 9, 199)],
)
def test_s_is_picked_along_the_cable(slowness_s_m, s_minus_p_s, rate_hz):
    waves = replace(WAVES, slowness_s_m=slowness_s_m, s_minus_p_s=s_minus_p_s, rate_hz=rate_hz)
    event = measure(waves.record(1))
    np.testing.assert_allclose(
        event.s_pick_s, np.interp(event.distance_m, X_M, waves.s_s), atol=0.15
    )
    assert not event.unknown.any()


def test_levels_match_their_closed_forms():
    """One channel a place, so the noise is white with a known RMS, under a Ricker wavelet."""
    waves = PlaneWaves(distances_m=X_M * 2, pulse=True, size=300.0, s_minus_p_s=6.0)
    event = measure(waves.record(2))
    assert np.median(event.noise_level) == pytest.approx(1e-8 * np.sqrt(4.5 / 50), rel=0.03)
    hz = event.frequency_hz[1:7]
    ricker = 300e-8 * 2 * hz**2 / (np.sqrt(np.pi) * 3**3) * np.exp(-((hz / 3) ** 2))
    np.testing.assert_allclose(np.median(event.spectra[1:7], axis=1), 3500 * ricker, rtol=0.25)


def test_equation_6_matches_a_direct_calculation():
    """A single place, which no filter can change but by the same factor in signal and noise."""
    waves = PlaneWaves(distances_m=np.zeros(1), pulse=True)
    record = waves.record(3)
    trace, hz = record.block.data[:, 0], np.fft.rfftfreq(4000, 0.01)
    band = (hz > 0.5) & (hz < 5)
    s, noise = (abs(np.fft.rfft(part, 4000))[band] for part in (trace[1400:1600], trace[550:950]))
    expected = s.max() / np.sqrt(np.mean(noise**2))
    assert measure(record).spectral_ratio[0] == pytest.approx(expected, rel=0.1)


def test_spoilt_places_give_no_number_and_do_not_spoil_the_others():
    data, clipped = WAVES.data(4), np.zeros(len(X_M), bool)
    data[:, 10:14] = np.nan
    data[1500:1520, 30:34] = np.nan
    data[1500:1520, 40] = np.nan  # its neighbour stands in
    data[:, 60:62] *= 50
    clipped[60] = True
    data[:, 90:92] = 1e-8 * np.random.default_rng(0).standard_normal((len(data), 2))
    record = WAVES.record(4, data, clipped)
    event = measure(record)
    expected = np.zeros(60)
    expected[5:7], expected[15:17] = Unknown.NO_DATA, Unknown.GAP
    expected[30], expected[45] = Unknown.CLIPPED, Unknown.LOW_SNR
    np.testing.assert_array_equal(event.unknown, expected)
    site_term = accumulate([record]).profile().site_term
    for values in (event.s_pick_s, event.spectral_ratio, event.spectra[5], site_term):
        np.testing.assert_array_equal(np.isnan(values), expected > 0)
    assert np.nanmax(site_term) < 1.05


@pytest.mark.slow
def test_a_passing_vehicle_gives_no_number():
    quake = Earthquake(time_s=12, snr=15, corner_hz=3)
    vehicle = Vehicle(time_s=16, position_m=300, shaking_per_s=5e-6, mass_kg=10_000)
    scenario = Scenario(channels=120, spacing_m=10, earthquakes=[quake], vehicles=[vehicle])
    event = measure(next(records(scenario)))
    beside = abs(event.distance_m - 330) < 40
    assert (event.unknown[beside] == Unknown.DISTURBED).all()
    assert np.isnan(event.spectra[:, beside]).all()
    assert not event.unknown[event.distance_m > 700].any()


def cut(record, first, end):
    start = record.block.first_index
    return replace(record, block=record.block.cut(start + first, start + end))


def test_an_event_that_gives_nothing_says_why():
    record = WAVES.record(5)
    gapped, noise = record.block.data.copy(), replace(WAVES, size=0.0).record(5)
    gapped[1390:1500] = np.nan
    for spoilt, reason in [
        (cut(record, 900, 3000), "less than 1.5 s of data before the onset"),
        (cut(record, 0, 1550), "the record ends less than 2 s after S"),
        (replace(record, next_onset_ns=record.onset_ns + 55 * 10**8), "ends less than 2 s after"),
        (WAVES.record(5, gapped), "gap in the window"),
        (WAVES.record(5, clipped=np.ones(len(X_M), bool)), "clipped"),
        (WAVES.record(5, 0 * gapped), "dead or excluded"),
        (noise, "low SNR"),
    ]:
        result = measure(spoilt)
        assert isinstance(result, Unmeasured) and reason in result.reason
    assert "too low" in measure(record, band_hz=(45, 60)).reason


def test_a_short_record_is_enough():
    assert not measure(cut(WAVES.record(6), 700, 1800)).unknown.any()


def test_the_hawthorne_earthquake():
    blocks = list(read_blocks(shared_data("earthquakes/brady_hawthorne_M4.3.h5")))
    block = replace(blocks[0], data=np.concatenate([each.data for each in blocks])[:4300])
    record = EventRecord(block=block, onset_ns=block.start_ns + 8_270_000_000)
    np.testing.assert_allclose(8.27 + measure(record).s_pick_s, 27.8, atol=0.5)
    profile = accumulate([record]).profile()
    assert np.isfinite([profile.site_term, profile.spectral_ratio]).all()
    assert 120 <= 20 * profile.site_term.argmin() <= 195  # the channels known to be weak
