"""Noise and its correlations over ground whose velocities have changed by a known amount."""

from dataclasses import replace

import numpy as np
from scipy import signal

from streamdas.config import Settings
from streamdas.noise.change import stretch_correlations
from streamdas.noise.stacker import Stacker
from validation.cuts import as_block

OFFSETS_M = 4.0 * np.arange(25)
LAGS_S = np.arange(-200, 201) / 50


def correlations(dvv_percent=0.0, *, peak_hz=10.0, backward=0.6):
    """`[offset, lag]`, summed from cosines of dispersive plane waves. No simulator is involved."""
    frequency_hz, scale = np.arange(0.1, 24, 0.1), 1 + dvv_percent / 100
    velocity_m_s = scale * (180 + 400 * np.exp(-frequency_hz / scale / 6))
    power = np.exp(-0.5 * (np.log(frequency_hz / peak_hz) / 0.6) ** 2)
    waves = power * np.exp(-2j * np.pi * np.outer(OFFSETS_M, frequency_hz / velocity_m_s))
    forward = (waves @ np.exp(2j * np.pi * np.outer(frequency_hz, LAGS_S))).real
    return forward + backward * forward[:, ::-1]


def changed(scenario, dvv_percent):
    """Soil and rock alike, so that every travel time changes by as much."""
    scale, ground = 1 + dvv_percent / 100, scenario.ground
    ground = replace(ground, velocity_scale=scale, rock_vs_m_s=ground.rock_vs_m_s * scale)
    return replace(scenario, ground=ground)


def recoloured(block):
    """A strong peak at 7 Hz, and 20 dB less above 15 Hz."""
    peak = signal.tf2sos(*signal.iirpeak(7, 4, fs=float(block.rate_hz)))
    low = signal.butter(2, 5, fs=float(block.rate_hz), output="sos")
    data = 3 * signal.sosfilt(peak, block.data, axis=0) + signal.sosfilt(low, block.data, axis=0)
    return replace(block, data=data.astype("float32"))


def substack(scenario, start_s, length_s=600, *, recolour=False, settings=None):
    block = as_block(scenario, start_s, start_s + length_s)
    stacker = Stacker(block.epoch, settings or Settings())
    *_, last = *stacker.process(recoloured(block) if recolour else block), *stacker.finish()
    return last


def changes(current, reference):
    """One for each subarray of two sub-stacks."""
    now, then = current.sums["subarrays"], reference.sums["subarrays"]
    return [
        stretch_correlations(
            *(one.sums[group] / one.counts[group, :, None].clip(1) for one in (now, then)),
            now.offsets_m[group],
            current.lags_s,
            counts=now.counts[group],
        )
        for group in range(len(now.distances_m))
    ]
