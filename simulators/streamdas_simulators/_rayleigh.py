"""Carrying fundamental-mode Rayleigh waves along the cable, one frequency at a time."""

import numpy as np

from ._signal import Sampling, log_anti_alias, phasor
from ._site import CableGround

_HIGHEST_HZ = 40.0

# (share, reach_m) of exponentials that follow (1 + r / 3 m)^-0.5 for 150 m and can be swept.
SPREADING = ((0.6, 12.0), (0.4, 130.0))


class Waveguide:
    """Propagation between evenly spaced points, for tiles of ``length`` samples.

    The points are the channels and ``margin`` more beyond each end. Arrays are [point, frequency].
    """

    def __init__(self, grid: Sampling, site: CableGround, length: int, margin: int = 0) -> None:
        frequency_hz = np.fft.rfftfreq(length, 1 / grid.rate_hz)
        self.frequency_hz = frequency_hz[frequency_hz <= _HIGHEST_HZ]
        cycles_per_m = self.frequency_hz / site.phase_velocity_m_s(self.frequency_hz)
        # Averaging exp(-ikx) over the gauge length G gives sin(kG/2) / (kG/2).
        response = np.sinc(cycles_per_m * grid.gauge_length_m)
        response *= np.exp(log_anti_alias(self.frequency_hz, grid.rate_hz))
        self.response = response.astype(np.float32)
        cycles_per_m = np.pad(cycles_per_m, ((margin, margin), (0, 0)), mode="edge")
        self.step_cycles = 0.5 * (cycles_per_m[1:] + cycles_per_m[:-1]) * grid.spacing_m

    def steps(self, loss_per_cycle: float) -> np.ndarray:
        """What a wave is multiplied by on its way from each point to the next."""
        decay = np.exp(-loss_per_cycle * self.step_cycles).astype(np.float32)
        return phasor(self.step_cycles) * decay


def sweep(sources: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Waves travelling one way: u[i] = sources[i] + steps[i - 1]·u[i - 1]."""
    field = sources.copy()
    for behind, here, step in zip(field[:-1], field[1:], steps, strict=True):
        here += behind * step
    return field


def spreading(distance_m: np.ndarray) -> np.ndarray:
    """Geometric decay away from a source beside the cable."""
    return np.sum([share * np.exp(-distance_m / reach_m) for share, reach_m in SPREADING], axis=0)
