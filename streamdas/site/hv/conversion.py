"""From strain along the fibre to horizontal velocity, by the Rayleigh waves' phase velocity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.errors import ConfigError
from streamdas.site.hv.curve import HvCurve, steady_windows
from streamdas.site.picks import Picks

_LONGEST_GAUGE = 0.6  # in wavelengths: it then passes half of the wave's amplitude


@dataclass(frozen=True, eq=False)
class VelocityConversion:
    """A phase velocity for each frequency."""

    frequency_hz: NDArray[np.float64]
    velocity_m_s: NDArray[np.float64]
    measured: NDArray[np.bool_]
    """False beyond the picks, where the velocity is that of the nearest."""

    @classmethod
    def of(cls, picks: Picks, frequency_hz: NDArray[np.float64]) -> "VelocityConversion":
        known = (picks.mode == 0) & (picks.frequency_hz > 0) & (picks.velocity_m_s > 0)
        if not known.any():
            raise ConfigError("turning strain into velocity needs picks of the fundamental mode")
        order = np.argsort(picks.frequency_hz[known])
        hz, m_s = picks.frequency_hz[known][order], picks.velocity_m_s[known][order]
        velocity_m_s = np.exp(np.interp(np.log(frequency_hz), np.log(hz), np.log(m_s)))
        return cls(frequency_hz, velocity_m_s, (frequency_hz >= hz[0]) & (frequency_hz <= hz[-1]))

    def gain_m_s(self, gauge_length_m: float | None) -> NDArray[np.float64]:
        """Velocity over measured strain. NaN where the gauge length averages the wave away."""
        wavelengths = (gauge_length_m or 0) * self.frequency_hz / self.velocity_m_s
        passed = np.where(wavelengths <= _LONGEST_GAUGE, np.sinc(wavelengths), np.nan)
        return np.asarray(self.velocity_m_s / passed)

    def curve(
        self,
        log_ratios: NDArray[np.floating],
        window_s: float,
        gauge_length_m: float | None,
        calibrated: bool = True,
    ) -> HvCurve:
        """From each window's ln(strain / vertical velocity). Both horizontals are the fibre's."""
        gain = np.log(np.sqrt(2) * self.gain_m_s(gauge_length_m))
        return HvCurve(
            frequency_hz=self.frequency_hz,
            log_ratios=steady_windows(log_ratios + gain),
            window_s=window_s,
            summed=True,
            calibrated=calibrated,
            assumed_m_s=np.where(self.measured, np.nan, self.velocity_m_s),
        )
