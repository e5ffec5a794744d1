"""Plane waves, whose filtered and converted forms are known."""

import numpy as np
import obspy
import pytest
from scipy.signal import resample_poly

import streamdas as sd
from streamdas.config import NoiseSettings
from streamdas.site import Picks

TIME_S = np.arange(3000)[:, None] / 100


def test_velocity_has_the_waves_amplitude_and_sign_whatever_the_gauge():
    def velocity_m_s(at_m):
        return sum(
            np.sin(2 * np.pi * hz * (TIME_S - at_m / m_s)) for hz, m_s in ((2, 500), (6, 200))
        )

    at_m, two = np.arange(3) * 4.0, np.array([2.0, 6.0])
    strain_rate = (velocity_m_s(at_m + 7.5) - velocity_m_s(at_m - 7.5)) / 15
    picks = Picks(
        frequency_hz=two, velocity_m_s=np.array([500.0, 200.0]), std_m_s=two, mode=np.zeros(2, int)
    )
    found = sd.to_velocity(
        strain_rate, picks, band_hz=(0.5, 20), rate_hz=100, spacing_m=4, gauge_length_m=15
    )

    np.testing.assert_allclose(found.data[1000:2000], velocity_m_s(at_m)[1000:2000], atol=0.03)


@pytest.mark.slow
def test_denoising_takes_out_a_machines_slow_waves_and_keeps_s():
    at_m = np.arange(100) * 20.0
    lag_s = TIME_S - 15 - at_m / 2500
    s_wave = 10 * np.sin(2 * np.pi * 4 * lag_s) * np.exp(-np.abs(lag_s)) * (lag_s > 0)
    away_m = np.abs(at_m - 1000)
    machine = np.sin(2 * np.pi * 4 * (TIME_S - away_m / 250)) * np.exp(-away_m / 400)
    hiss = 0.01 * np.random.default_rng(0).standard_normal(machine.shape)

    clean, pure = (
        sd.denoise(data + hiss, onset=14 * 10**9, rate_hz=100, spacing_m=20).block.data
        for data in (s_wave + machine, s_wave)
    )

    assert clean[300:1300].std() < 0.15 * machine.std()
    assert pure[1400:2000].std(axis=0) == pytest.approx(s_wave[1400:2000].std(axis=0), rel=0.1)


@pytest.mark.slow
def test_fk_snr_rises_while_waves_pass_and_tells_their_direction():
    random, at_m = np.random.default_rng(0), np.arange(25) * 4.0
    hz = np.fft.rfftfreq(6000, 0.01)[:, None]
    waves = np.fft.irfft(
        np.fft.rfft(random.standard_normal((6000, 1)), axis=0)
        * np.exp(-2j * np.pi * hz * at_m / 300),
        axis=0,
    )
    data = random.standard_normal((12000, 25))
    data[6000:] += 2 * waves

    found = sd.fk_snr(
        data, rate_hz=100, spacing_m=4, settings=sd.Settings(noise=NoiseSettings(window_s=10))
    )

    assert list(found.times_ns // 10**9) == list(range(5, 120, 5))
    assert found.fk_snr[:11].max() < 1.5 and found.fk_snr[12:].min() > 3
    assert found.left_right[12:].max() < 0.3


def test_hv_lines_a_seismometer_up_with_the_cable_by_its_times_and_rate():
    random, one = np.random.default_rng(0), np.ones(1)
    picks = Picks(frequency_hz=one, velocity_m_s=300 * one, std_m_s=one, mode=np.zeros(1, int))
    loudness = np.repeat(np.exp(random.standard_normal(8)), 6000)  # only equal minutes cancel it
    vertical = random.standard_normal(48_000) * loudness
    strain_rate = (
        np.fft.irfft(np.fft.rfft(vertical) * 2j * np.pi * np.fft.rfftfreq(48_000, 0.01)) / 300
    )
    trace = obspy.Trace(resample_poly(vertical, 2, 1), {"sampling_rate": 200})

    curve = sd.hv(
        strain_rate[6000:, None],
        trace,
        picks=picks,
        start="1970-01-01 00:01",
        rate_hz=100,
        spacing_m=4,
        scale=1,
    )

    assert curve.windows == 7 and curve.std_factor[20:].max() < 1.05
    np.testing.assert_allclose(curve.ratio[20:], np.sqrt(2), rtol=0.05)
