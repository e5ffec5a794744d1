"""Cables on hysteretic soil, shaken by long and short earthquakes, through wet and dry seasons.

Strain rate is taken as the surface's acceleration over an apparent velocity. Nothing here knows
how the estimator works: each column softens sublayer by sublayer and cycle by cycle.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import fft, ndimage

from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.events.record import EventRecord
from streamdas_simulators import Layer
from streamdas_simulators._column import SoilColumns
from validation.needs import shared_data
from validation.soil.crude import START_NS
from validation.soil.trials import log_uniform

RATE_HZ, LEAD_S, SPACING_M, NOISE_PER_S = 100, 20, 25.0, 1e-8
CLASSES_HZ = ((0.4, 2.0), (2.0, 6.0), (6.0, 20.0))
DAY_S = 86_400.0


@dataclass(frozen=True)
class Quake:
    """`snr` is the RMS of the strongest second over that of the noise. `drop_percent` is what the
    soil's reference strain is chosen to give, from `start_m` to `end_m`; 0 is linear ground."""

    time_s: float
    snr: float
    duration_s: float
    corner_hz: float
    kappa_s: float = 0.03
    drop_percent: float = 0.0
    start_m: float = 0.0
    end_m: float = 1e6
    p_over_s: float = 0.3
    recorded: str | None = None
    """"brady" or "geofon": a real earthquake as the motion on rock."""
    slower_percent: float = 0.0
    """The state of the ground before it: the seasons, and old damage."""

    @classmethod
    def weak(cls, generator, time_s, **fields):
        snr, duration_s = log_uniform(generator, 15, 200), log_uniform(generator, 2, 20)
        corner_hz, kappa_s = log_uniform(generator, 1, 20), generator.uniform(0.01, 0.05)
        return cls(time_s, snr, duration_s, corner_hz, kappa_s, **fields)

    @classmethod
    def strong(cls, generator, time_s, **fields):
        snr, duration_s = log_uniform(generator, 1500, 20_000), log_uniform(generator, 2, 180)
        corner_hz = log_uniform(generator, 2, 8) / duration_s
        recorded = generator.choice([None, "brady", "geofon"], p=[0.8, 0.12, 0.08])
        fields = {"kappa_s": generator.uniform(0.015, 0.06), "recorded": recorded} | fields
        return cls(time_s, snr, duration_s, corner_hz, **fields)


@dataclass(frozen=True)
class Site:
    """`shared` is the share of the incoming power that all channels have in common, and the rest is
    renewed every `coherence_m`. With `shared` 1 and no `variation`, it is one sensor copied."""

    f0_hz: float = 4.0
    velocities_m_s: tuple = (180.0,)
    delays: tuple = (1.0,)
    rock_m_s: float = 900.0
    damping: float = 0.02
    vp_vs: float = 2.4
    variation: float = 0.08
    shared: float = 0.25
    coherence_m: float = 50.0
    resonant_noise: bool = False
    lasting_share: float = 0.08
    length_m: float = 1000.0

    @classmethod
    def random(cls, generator, f0_class_hz):
        top_m_s, kind = generator.uniform(100, 250), generator.integers(3)
        count = (1, 6, generator.integers(2, 5))[kind]
        if kind == 2:  # layers, now and then a soft one under a stiff one
            rises = np.cumprod([1, *generator.uniform(0.85, 1.5, count - 1)])
        else:
            rises = np.linspace(1, generator.uniform(1.3, 2.2), count)
        return cls(
            f0_hz=log_uniform(generator, *f0_class_hz),
            velocities_m_s=tuple(top_m_s * rises),
            delays=tuple(generator.uniform(0.5, 1.5, count) if kind == 2 else np.ones(count)),
            rock_m_s=max(generator.uniform(600, 1400), 2.2 * top_m_s * rises.max()),
            damping=generator.uniform(0.01, 0.035),
            vp_vs=log_uniform(generator, 1.6, 6),
            variation=generator.choice([0.0, 0.08, 0.15]),
            shared=generator.choice([0.0, 0.25, 0.5]),
            coherence_m=generator.uniform(25, 80),
            resonant_noise=generator.random() < 0.5,
            lasting_share=generator.uniform(0.02, 0.2),
        )

    @property
    def layout(self):
        return Layout.regular(int(self.length_m // SPACING_M), SPACING_M)

    @cached_property
    def resonances_hz(self):
        return self.f0_hz * np.exp(self.variation * np.sin(self.layout.distances_m / 170))

    def columns(self, velocity_scale=1.0, channels=slice(None)):
        layers = [
            Layer(thickness_m=vs_m_s * delay / sum(self.delays), vs_m_s=vs_m_s)
            for vs_m_s, delay in zip(self.velocities_m_s, self.delays, strict=True)
        ]
        ground, one = (layers, 2200 * self.rock_m_s, self.damping), np.ones(1)
        trials_hz = np.linspace(0.1, 0.7, 600)
        gain = np.abs(SoilColumns(*ground, one, one).transfer(trials_hz)[0])
        thickness = trials_hz[np.argmax(np.diff(gain) < 0)] / self.resonances_hz
        velocity = np.broadcast_to(velocity_scale, thickness.shape)
        return SoilColumns(*ground, thickness[channels], velocity[channels])

    def record(self, seed, quake):
        """The record, and each channel's true dv/v during the shaking and after it, in per cent."""
        generator, x_m = np.random.default_rng(seed), self.layout.distances_m
        p, s = self._recorded(generator, quake) if quake.recorded else self._waves(generator, quake)
        kept, state = s.shape[1], 1 + quake.slower_percent / 100
        count = fft.next_fast_len(kept + round(6 * RATE_HZ / self.f0_hz), real=True)  # to ring out
        begun = np.clip((np.arange(kept) / RATE_HZ - LEAD_S) / 0.2 + 1, 0, 1).astype(np.float32)
        p, s = (np.pad(wave * begun, ((0, 0), (0, count - kept))) for wave in (p, s))
        f_hz = fft.rfftfreq(count, 1 / RATE_HZ)
        # Each earthquake comes from its own direction, and so sees slightly different resonances.
        seen = state * np.exp(generator.normal(0, 0.004))
        transfer = self.columns(seen).transfer(f_hz)
        surface = fft.rfft(s) * transfer
        truth = np.zeros((2, len(x_m)))
        if quake.drop_percent:
            soft = (x_m >= quake.start_m) & (x_m <= quake.end_m)
            response = self.columns(seen, soft).shake_to(
                s[soft], RATE_HZ, -quake.drop_percent, lasting_share=self.lasting_share
            )
            surface[soft] = fft.rfft(response.surface)
            truth[:, soft] = response.dvv_percent, response.lasting_percent
        surface += fft.rfft(p) * self.columns(seen * self.vp_vs).transfer(f_hz)
        passed = np.exp(-((f_hz / 44) ** 16)).astype(np.float32)
        data = fft.irfft(surface * passed, count)
        data *= quake.snr / np.sqrt(ndimage.uniform_filter1d((data**2).mean(0), RATE_HZ).max())
        ambient = fft.rfft(self._field(generator, count, 0)) / np.sqrt(1 + f_hz / 10)
        ambient = fft.irfft(ambient * (transfer if self.resonant_noise else 1) * passed, count)
        data += 0.95 * ambient / ambient.std() + 0.3 * generator.standard_normal(data.shape)
        start_ns = START_NS + round(quake.time_s * 1e9)
        block = Block(
            data=NOISE_PER_S * data[:, :kept].T,
            start_ns=start_ns,
            rate_hz=RATE_HZ,
            layout=self.layout,
            calibrated=True,
        )
        return EventRecord(block=block, onset_ns=start_ns + LEAD_S * 10**9), *truth

    def _waves(self, generator, quake):
        """P and S on bare rock: a rise, a plateau of uneven sub-events, a fall, and a long coda."""
        lag_s, coda_s = generator.uniform(2, 12), generator.uniform(4, 12) + quake.duration_s / 8
        tail_s = 40 + 3 * coda_s if quake.snr > 1000 else 25
        count = fft.next_fast_len(
            round((LEAD_S + lag_s + quake.duration_s + tail_s) * RATE_HZ), real=True
        )
        t_s, f_hz = np.arange(count) / RATE_HZ, fft.rfftfreq(count, 1 / RATE_HZ)
        rise = generator.uniform(0.1, 0.7)
        uneven = np.interp(t_s, np.arange(0, 400, 6), np.exp(generator.normal(0, 0.2, 67)))

        def envelope(start_s):
            part = (t_s - start_s) / quake.duration_s
            strong = np.clip(part / rise, 0, 1) ** 1.5 * np.exp(-4 * np.maximum(part - 0.8, 0))
            coda = (
                0.25
                * np.clip(part, 0, 1)
                * np.exp(-np.maximum(part - 1, 0) * quake.duration_s / coda_s)
            )
            jolt = 0.1 * np.clip(part * quake.duration_s / 0.2, 0, 1) * (part < 1)
            return (
                np.hypot(np.hypot(strong, coda), jolt)
                * uneven
                * np.clip((t_s[-1] - t_s - 2) / 3, 0, 1)
            )

        # Paths and ruptures put broad bumps into a spectrum, which are no resonances of the soil.
        bumps = np.interp(np.log(f_hz + 0.01), np.arange(-5, 5, 0.4), generator.normal(0, 0.12, 25))
        source = (
            f_hz**2
            / (1 + (f_hz / quake.corner_hz) ** 2)
            * np.exp(bumps - np.pi * quake.kappa_s * f_hz)
        )
        source *= np.exp(-((f_hz / 44) ** 16))
        sizes = (1, 0) if np.isinf(quake.p_over_s) else (quake.p_over_s, 1)
        return [
            fft.irfft(
                fft.rfft(self._field(generator, count, self.shared) * size * envelope(start_s))
                * source,
                count,
            ).astype(np.float32)
            for size, start_s in zip(sizes, (LEAD_S, LEAD_S + lag_s), strict=True)
        ]

    def _recorded(self, generator, quake):
        traces = _real_traces(quake.recorded)
        channels = len(self.layout.distances_m)
        if self.shared == 1 or len(traces) < channels:
            traces = traces[[generator.integers(len(traces))] * channels]
        else:
            traces = traces[generator.integers(len(traces) - 4 * channels) :: 4][:channels]
        traces = np.pad(traces, ((0, 0), (LEAD_S * RATE_HZ, 8 * RATE_HZ)))
        return np.zeros_like(traces), traces

    def _field(self, generator, count, shared):
        """White noise of unit power, `[channel, time]`."""
        position = self.layout.distances_m / self.coherence_m
        nodes = generator.standard_normal((int(position[-1]) + 3, count), np.float32)
        node, turn = position.astype(int), (np.pi / 2 * (position % 1))[:, None].astype(np.float32)
        own = nodes[node] * np.cos(turn) + nodes[node + 1] * np.sin(turn)
        return np.float32(np.sqrt(shared)) * nodes[-1] + np.float32(np.sqrt(1 - shared)) * own


@cache
def _real_traces(name):
    """From the onset on, each of unit size and tapered to rest."""
    if name == "brady":
        from streamdas.sources import read_blocks

        blocks = read_blocks(shared_data("earthquakes/brady_hawthorne_M4.3.h5"))
        traces = np.nan_to_num(np.vstack([block.data for block in blocks])).T[200:, 800:]
    else:
        import obspy

        data = obspy.read(shared_data("earthquakes/geofon_5J_HSF.mseed"))[0].data.astype(float)
        onsets = (RATE_HZ * np.array([716.5, 5758, 6854, 8320.3, 15185.7])).astype(int)
        traces = np.array([data[at - 50 : at + 40 * RATE_HZ] for at in onsets])
    rows = np.arange(traces.shape[1])
    traces = traces - traces.mean(axis=1, keepdims=True)
    traces = traces * np.clip(np.minimum(rows / 30, rows[::-1] / 400), 0, 1)
    f_hz = fft.rfftfreq(len(rows), 1 / RATE_HZ)
    traces = fft.irfft(fft.rfft(traces) * f_hz**4 / (f_hz**4 + 0.15**4), len(rows))
    return (traces / traces.std(axis=1, keepdims=True)).astype(np.float32)


def healed(lasting_percent, after_s, healing_s=365 * DAY_S):
    """What is left of an earthquake's damage: it fades with the logarithm of time."""
    return lasting_percent * np.clip(1 - np.log1p(after_s / 60) / np.log1p(healing_s / 60), 0, 1)


def seasonal(time_s, amplitude_percent=3.0):
    return amplitude_percent * np.sin(2 * np.pi * time_s / (365 * DAY_S))


def copied(site):
    """The same ground under one accelerometer, whose record stands for every channel."""
    return replace(site, shared=1.0, variation=0.0, length_m=325.0)
