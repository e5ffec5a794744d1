"""Noise from sources all round the cable, with several modes: what the simulator does not make."""

import copy
from dataclasses import dataclass

import numpy as np
from disba import PhaseDispersion

from streamdas import Block, Layout, Settings
from streamdas.noise.stacker import Stacker
from streamdas.noise.subarray import subarray

RATE_HZ, PIECE_S = 50, 60
PIECE_HZ = np.fft.rfftfreq(RATE_HZ * PIECE_S, 1 / RATE_HZ)


@dataclass(frozen=True)
class Layers:
    thickness_m: tuple
    vs_m_s: tuple
    """One more than the thicknesses: the half-space."""

    def velocity_m_s(self, frequencies_hz, mode=0):
        """NaN below the mode's cut-off."""
        vs = np.array(self.vs_m_s) / 1e3
        solve = PhaseDispersion(
            np.append(self.thickness_m, 1) / 1e3, 2 * vs, vs, 0 * vs + 1.9, dc=0.001
        )
        curve = solve(np.geomspace(1 / 26, 2, 120), mode)
        if not len(curve.period):
            return np.full(len(frequencies_hz), np.nan)
        hz, m_s = 1 / curve.period[::-1], 1e3 * curve.velocity[::-1]
        return np.interp(frequencies_hz, hz, m_s, left=np.nan if mode else None)


def random_layers(generator, vs30_m_s):
    thickness_m = generator.uniform([2, 5, 10], [8, 15, 40])
    vs_m_s = np.cumprod(generator.uniform([1, 1.1, 1.1, 1.2], [1, 1.7, 1.7, 2]))
    within_m = np.diff(np.minimum([0, *np.cumsum(thickness_m), np.inf], 30))
    return Layers(tuple(thickness_m), tuple(vs_m_s * vs30_m_s * (within_m / vs_m_s).sum() / 30))


def sources(kind, generator):
    """Positions as x + iy from the cable's middle, in metres."""
    around = (np.arange(96) + generator.random(96)) / 96
    return {
        "inline": lambda: np.array([-3e3, 3e3]),
        "one end": lambda: 3e3 * np.exp(1j * np.radians(15) * (2 * around - 1)),
        "sector": lambda: 3e3 * np.exp(1j * generator.normal(0, 0.35, 96)) * np.tile([1, -1], 48),
        "all round": lambda: 3e3 * np.exp(1j * np.pi * around),
        "road": lambda: 1200 * (around - 0.5) + 15j,
    }[kind]()


def response(layers, layout, positions, modes=(1.0,), damping=0.0):
    """`[frequency, channel, source]` strain along the cable, for modes of these amplitudes."""
    towards = (layout.distances_m - layout.distances_m.mean())[:, None] - positions
    range_m, cosine = (
        np.abs(towards).astype(np.float32),
        np.cos(np.angle(towards)).astype(np.float32),
    )
    parts = []
    for mode, amplitude in enumerate(modes):
        k = np.nan_to_num(PIECE_HZ / layers.velocity_m_s(PIECE_HZ, mode))
        k = k.astype(np.float32)[:, None, None]
        size = amplitude * (k > 0) * cosine**2 * np.sinc(k * layout.gauge_length_m * cosine)
        size *= np.exp(-2 * np.pi * damping * k * range_m) / np.sqrt(range_m)
        phase = 2 * np.pi * k * range_m
        parts.append((size * np.cos(phase) - 1j * size * np.sin(phase)).astype(np.complex64))
    return np.concatenate(parts, axis=2)


def waves(transfer, generator, minutes, spectrum=None):
    """`[time, channel]` with an RMS of 1: every source is Gaussian noise of this spectrum."""
    spectrum = (PIECE_HZ > 1) / np.sqrt(1 + PIECE_HZ / 8) if spectrum is None else spectrum
    forces = generator.standard_normal((len(PIECE_HZ), transfer.shape[2], 2 * minutes), np.float32)
    pieces = np.fft.irfft(transfer @ forces.view(np.complex64) * spectrum[:, None, None], axis=0)
    data = pieces.transpose(2, 0, 1).reshape(-1, transfer.shape[1])
    return data / data.std()


def instrument(layout, generator, minutes, common=0.3):
    """Noise with an RMS of about 1: shared within a gauge length, and by the whole cable."""
    width = max(1, round((layout.gauge_length_m or 0) / layout.spacing_m))
    white = generator.standard_normal((minutes * 60 * RATE_HZ, layout.channels + width), np.float32)
    own = sum(white[:, shift : shift + layout.channels] for shift in range(width)) / width**0.5
    return own + common * white[:, -1:]


def cable(spacing_m, length_m=100, gauge_length_m=10.0):
    return Layout.regular(round(length_m / spacing_m), spacing_m, gauge_length_m=gauge_length_m)


def field(layers, layout, kind, seed, minutes=30, modes=(1.0,), noise=0.3):
    generator = np.random.default_rng(seed)
    transfer = response(layers, layout, sources(kind, generator), modes, 0.02 * (kind == "road"))
    return waves(transfer, generator, minutes) + noise * instrument(layout, generator, minutes)


def substacks(data, layout, rate_hz=RATE_HZ, straight=None, **noise):
    block = Block(data=1e-8 * data, start_ns=0, rate_hz=rate_hz, layout=layout)
    settings = Settings(noise={"receivers": 2, "source_every": 1000} | noise)
    stacker = Stacker(block.epoch, settings, straight=straight)
    return list(
        {one.start_ns: one for one in [*stacker.process(block), *stacker.finish()]}.values()
    )


def total(parts):
    first, *rest = copy.deepcopy(parts)
    for one in rest if first else ():
        first.add(one)
    return first


def subarrays(data, layout, window_s=30.0, **options):
    """Every subarray of a record, through the live stacker."""
    found = substacks(data, layout, window_s=window_s, **options)
    sums = [one.sums["subarrays"] for one in found]
    known = {name: total([getattr(one, name) for one in found]) for name in ("fk", "one_bit_power")}
    known |= {"window_s": window_s, "gauge_length_m": layout.gauge_length_m}
    return [subarray(sums, at, found[0].lags_s, **known) for at in range(len(sums[0].counts))]


def with_machine(layers, layout, position, seed, minutes=20):
    """A machine that never stops, and traffic three times as loud for one minute in five."""
    generator = np.random.default_rng(seed)
    minute = np.repeat(np.arange(minutes), PIECE_S * RATE_HZ)[:, None]
    traffic = sum(
        waves(response(layers, layout, np.array([end_m])), generator, minutes) * (minute % 10 == at)
        for end_m, at in ((-600, 1), (600, 6))
    )
    transfer = response(layers, layout, np.array([position]), damping=0.03)
    machine = waves(transfer, generator, minutes, spectrum=1.0 * (PIECE_HZ > 4))
    return 3 * traffic + machine + 0.1 * instrument(layout, generator, minutes)
