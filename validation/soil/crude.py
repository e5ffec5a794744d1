"""A second generator that shares nothing with the simulator: filtered, decaying noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.events.record import EventRecord
from validation.soil.trials import log_uniform

START_NS = 1_767_225_600 * 10**9


@dataclass(frozen=True)
class Site:
    """`kind` is "layer", "resonator" or "rock". `shared` is the share of the incoming power that
    every channel has in common, and `band_hz` a Butterworth filter on it."""

    kind: str = "layer"
    resonance_hz: float = 7.0
    damping: float = 0.04
    variation: float = 0.1
    shared: float = 0.5
    band_hz: tuple[float, float] | None = None
    decay_s: float = 3.0
    length_m: float = 600.0
    spacing_m: float = 10.0
    rate_hz: int = 100

    @classmethod
    def random(cls, generator, length_m):
        kind = str(generator.choice(["layer", "resonator"]))
        limited = generator.random() < 0.4
        return cls(
            kind=kind,
            resonance_hz=log_uniform(generator, 3, 20),
            damping=generator.uniform(*((0.02, 0.05) if kind == "layer" else (0.04, 0.1))),
            variation=generator.choice([0.0, 0.1, 0.2]),
            shared=generator.choice([0.0, 0.5, 1.0]),
            band_hz=(generator.uniform(0.5, 2), generator.uniform(28, 42)) if limited else None,
            decay_s=generator.uniform(2, 5),
            length_m=length_m,
        )

    @property
    def layout(self):
        return Layout.regular(int(self.length_m // self.spacing_m) + 1, self.spacing_m)

    def response(self, frequency_hz, dvv_percent):
        """[channel, frequency]"""
        wander = 1 + self.variation * np.sin(self.layout.distances_m / 170)
        ratio = frequency_hz / (self.resonance_hz * wander * (1 + dvv_percent / 100))[:, None]
        if self.kind == "resonator":
            return 1 / (1 - ratio**2 + 2j * self.damping * ratio)
        if self.kind == "layer":
            phase = np.pi / 2 * ratio / (1 + 1j * self.damping)
            return 1 / (np.cos(phase) + 0.25j * np.sin(phase))
        return np.ones(ratio.shape)

    def record(self, seed, size=1.0, dvv_percent=0.0, time_s=0.0, corner_hz=12.0, kappa_s=0.02):
        """P at 10 s and S at 14 s. An event of size 1 has 30 times the RMS of the noise."""
        generator, layout = np.random.default_rng(seed), self.layout
        count = 27 * self.rate_hz
        t_s, f_hz = np.arange(count) / self.rate_hz, fft.rfftfreq(2 * count, 1 / self.rate_hz)
        envelope = sum(
            gain * np.clip((t_s - at_s) / 0.3, 0, 1) * np.exp(-(t_s - at_s) / self.decay_s)
            for at_s, gain in ((10, 0.3), (14, 1))
        )
        waves = np.sqrt(self.shared) * generator.standard_normal(count)
        waves = waves + np.sqrt(1 - self.shared) * generator.standard_normal(
            (layout.channels, count)
        )
        source = f_hz**2 / (1 + (f_hz / corner_hz) ** 2) * np.exp(-np.pi * kappa_s * f_hz)
        if self.band_hz:
            low, high = self.band_hz
            source = source / (1 + (low / np.maximum(f_hz, 0.01)) ** 8) / (1 + (f_hz / high) ** 8)
        moveout = np.exp(-2j * np.pi * np.outer(layout.distances_m / 4000, f_hz))
        spectra = fft.rfft(waves * envelope, 2 * count) * source * moveout
        data = fft.irfft(spectra * self.response(f_hz, dvv_percent))[:, :count]
        data *= 30 * size / data[:, 14 * self.rate_hz : 16 * self.rate_hz].std()
        data += generator.standard_normal(data.shape)
        start_ns = START_NS + round(time_s * 1e9)
        block = Block(
            data=1e-8 * data.T,
            start_ns=start_ns,
            rate_hz=self.rate_hz,
            layout=layout,
            calibrated=True,
        )
        return EventRecord(block=block, onset_ns=start_ns + 10**10)


def crude(seed, plans, length_m=1000.0, site=None):
    """Yield a record for each plan."""
    generator = np.random.default_rng([seed, 2])
    site = site or Site.random(generator, length_m)
    for index, plan in enumerate(plans):
        yield site.record(
            [seed, 3, index],
            log_uniform(generator, *((100, 1000) if plan.strong else (0.4, 4))),
            plan.truth_percent(site.layout.distances_m),
            time_s=60.0 * index,
            corner_hz=log_uniform(generator, 0.5 if plan.strong else 4, 30),
            kappa_s=generator.uniform(0.01, 0.08 if plan.strong else 0.05),
        )
