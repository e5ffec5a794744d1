"""A second, deliberately crude wavefield generator that shares nothing with the simulators.

Amplitudes are multiples of the background's RMS.
"""

import numpy as np
from scipy import fft, signal

from streamdas.block import Block
from streamdas.cable import Layout

START_NS = 1_800_000_000 * 10**9
COLOURS = ("white", "red", "band")
SHAPES = ("shared", "independent", "wavelet")


class Crude:
    def __init__(
        self, seed, duration_s, *, channels=100, spacing_m=5.0, rate_hz=100, colour="white"
    ):
        self.random = np.random.default_rng(seed)
        self.rate_hz, self.x_m = rate_hz, spacing_m * np.arange(channels)
        self.gain = np.exp(self.random.normal(0, 0.25, channels))
        self.arrivals_s = []  # (P, S) of each earthquake at its first channel
        self.data = self._white(duration_s, channels)
        if colour == "red":
            self.data = signal.lfilter([0.6], [1, -0.8], self.data, axis=0).astype(np.float32)
        elif colour == "band":
            self.data = self._band_pass(self.data, (1, 25))

    def quake(self, time_s, snr, *, s_minus_p_s=0.0, p_to_s=0.3, speed_m_s=5000.0, **wave):
        """One arrival, or P and S. `snr` is the peak of the stronger."""
        if s_minus_p_s:
            self._arrival(time_s, snr * p_to_s, speed_m_s * 1.7, **wave)
        self._arrival(time_s + s_minus_p_s, snr, speed_m_s, **wave)
        self.arrivals_s.append((time_s, time_s + s_minus_p_s))
        return self

    def shaking(self, envelope, *, band_hz=(1, 20), speed_m_s=3500.0, ring_hz=None, damping=0.04):
        """A plane wave of noise whose RMS is `envelope(seconds)`, on ground that may ring."""
        length = len(self.data)
        wave = self._band_pass(self._white(length / self.rate_hz, 1), band_hz)[:, 0]
        if ring_hz:
            peak = signal.iirpeak(ring_hz, 1 / (2 * damping), fs=self.rate_hz)
            wave = signal.lfilter(*peak, wave)
        wave = envelope(np.arange(length) / self.rate_hz) * wave / wave.std()
        return self.plane_wave(0, wave, speed_m_s)

    def plane_wave(self, time_s, wave, speed_m_s):
        """One waveform, copied along the cable."""
        delay_s = self.x_m / speed_m_s - min(0, self.x_m[-1] / speed_m_s)
        count = fft.next_fast_len(len(wave) + round((delay_s.max() + 5) * self.rate_hz), real=True)
        turns = np.outer(fft.rfftfreq(count, 1 / self.rate_hz), delay_s)
        waves = fft.irfft(fft.rfft(wave, count)[:, None] * np.exp(-2j * np.pi * turns), count, 0)
        self._add(time_s, self.gain * waves)
        return self

    def vehicle(self, time_s, rms, *, speed_m_s=15.0, width_m=25.0, from_m=None, lasts_s=None):
        """A moving Gaussian patch of noise, switched on and off at once."""
        if from_m is None:
            from_m = self.x_m[0 if speed_m_s > 0 else -1]
        lasts_s = lasts_s or self.x_m[-1] / abs(speed_m_s)
        shaking = self._band_pass(self._white(lasts_s, 16), (2, 30))
        first = round(time_s * self.rate_hz)
        for row in range(max(first, 0), min(first + len(shaking), len(self.data)), 200):
            rows = np.arange(row, min(row + 200, first + len(shaking), len(self.data))) - first
            centre_m = from_m + speed_m_s * rows[:, None] / self.rate_hz
            near = np.flatnonzero(np.abs(self.x_m - centre_m.mean()) < 6 * width_m + 50)
            patch = np.exp(-0.5 * ((self.x_m[near] - centre_m) / width_m) ** 2)
            self.data[row : row + len(rows), near] += rms * patch * shaking[rows][:, near % 16]
        return self

    def common_mode(self, time_s, rms, *, lasts_s=1.0, gain_scatter=0.0):
        gain = 1 + gain_scatter * self.random.standard_normal(len(self.x_m))
        self._add(time_s, rms * self._white(lasts_s, 1) * gain)
        return self

    def spoil(self, share=0.1):
        """Make some channels dead, NaN, noisy and spiking."""
        channels = self.random.permutation(len(self.x_m))[: round(share * len(self.x_m))]
        self.data[:, channels[0::4]] = 0
        self.data[:, channels[1::4]] = np.nan
        self.data[:, channels[2::4]] *= 100
        spikes = self.random.random((len(self.data), len(channels[3::4]))) < 0.3 / self.rate_hz
        self.data[:, channels[3::4]] += 1000 * spikes
        return self

    def wrap(self, limit):
        self.data = (self.data + limit) % (2 * limit) - limit
        return self

    def block(self):
        return Block(
            data=self.data * np.float32(1e-8),
            start_ns=START_NS,
            rate_hz=self.rate_hz,
            layout=Layout(self.x_m),
        )

    def _arrival(
        self, time_s, peak, speed_m_s, shape="shared", band_hz=(2, 20), decay_s=2.0, rise_s=0.05
    ):
        delay_s = self.x_m / speed_m_s - min(0, self.x_m[-1] / speed_m_s)
        if shape == "wavelet":
            phase = (np.pi * np.sqrt(np.prod(band_hz)) * np.arange(-0.3, 1, 1 / self.rate_hz)) ** 2
            wave = ((1 - 2 * phase) * np.exp(-phase))[:, None]
        else:
            traces = len(self.x_m) if shape == "independent" else 1
            wave = self._band_pass(self._white(12 * decay_s + 3 * rise_s, traces), band_hz)
            after_s = np.arange(len(wave))[:, None] / self.rate_hz
            wave = wave * -np.expm1(-after_s / rise_s) * np.exp(-after_s / decay_s)
        wave = (wave * peak / np.abs(wave).max(axis=0)).astype(np.float32)
        whole, part = np.divmod(delay_s * self.rate_hz, 1)
        count = fft.next_fast_len(len(wave) + 1, real=True)
        shift = np.exp(-2j * np.pi * np.outer(fft.rfftfreq(count), part).astype(np.float32))
        waves = fft.irfft(fft.rfft(wave, count, axis=0) * shift, count, axis=0)[: len(wave)]
        for channel, rows in enumerate(whole):
            start_s = time_s + rows / self.rate_hz
            self._add(start_s, self.gain[channel] * waves[:, channel], channel)

    def _add(self, time_s, values, channels=slice(None)):
        target = self.data[round(time_s * self.rate_hz) :, channels][: len(values)]
        target += values[: len(target)]

    def _white(self, duration_s, traces):
        return self.random.standard_normal((round(duration_s * self.rate_hz), traces), np.float32)

    def _band_pass(self, values, band_hz):
        band_hz = band_hz[0], min(band_hz[1], 0.45 * self.rate_hz)
        sos = signal.butter(3, band_hz, "band", fs=self.rate_hz, output="sos")
        values = signal.sosfilt(sos.astype(np.float32), values, axis=0)
        return values / values.std()


def busy_road(seed, duration_s=3600, **cable):
    """An earthquake of peak SNR 5 to 50 in every 120 s, under traffic. The seed picks the style."""
    crude = Crude(seed, duration_s, colour=COLOURS[seed % 3], **cable)
    draw, shape = crude.random, SHAPES[seed // 3 % 3]
    for slot_s in range(0, duration_s, 120):
        low_hz = draw.uniform(1, 6)
        crude.quake(
            slot_s + draw.uniform(20, 80),
            5 * 10 ** draw.random(),
            s_minus_p_s=draw.choice([0, draw.uniform(1, 8), draw.uniform(1, 30)]),
            p_to_s=draw.uniform(0.2, 0.6),
            speed_m_s=draw.choice([-1, 1]) * draw.uniform(3000, 8000),
            shape=shape,
            band_hz=(low_hz, low_hz + draw.uniform(6, 24)),
            decay_s=draw.uniform(0.7, 5),
            rise_s=draw.choice([0.02, 0.2, 0.6]),
        )
    for slot_s in range(-round(crude.x_m[-1] / 10), duration_s, 30):
        crude.vehicle(
            slot_s + draw.uniform(0, 30),
            50 * 10 ** draw.random(),
            speed_m_s=draw.choice([-1, 1]) * draw.uniform(10, 30),
            width_m=draw.uniform(8, 25),
        )
    for time_s in draw.uniform(0, duration_s, duration_s // 200):
        crude.common_mode(time_s, 10 ** draw.uniform(0.5, 2.5), lasts_s=draw.uniform(0.1, 3))
    return crude.spoil()
