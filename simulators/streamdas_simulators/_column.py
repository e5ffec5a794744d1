"""Vertical shear waves through hysteretic soil, in the time domain.

Each sublayer is Iwan's row of sliding springs on a hyperbolic backbone, which obeys Masing's
rules. Dashpots beside them give the small-strain damping. The rock below lets waves out.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numba
import numpy as np
from scipy import fft, optimize

from ._borehole import slowing, strongest_window
from ._ground import Layer

_SLIP = np.geomspace(0.02, 40, 12)  # the strains at which the springs slide, in reference strains
_RELAXING_HZ = np.geomspace(0.15, 60, 5)
_SUBLAYERS_PER_WAVE, _FEWEST_SUBLAYERS, _MOST_WAVES = 9, 10, 10
_COURANT = 0.92
_SIZING_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Response:
    """Arrays have a row for each column."""

    surface: np.ndarray
    base: np.ndarray
    """The motion at the top of the rock, as a borehole sensor records it."""
    dvv_percent: np.ndarray
    """The change of travel time through the soil, as dv/v, over the strongest 10 s or 8 periods."""
    lasting_percent: np.ndarray
    """What is left of it when the shaking is over."""
    strongest: slice
    """The samples of that window."""


class SoilColumns:
    """One profile under many channels, each with its own thickness and velocity."""

    def __init__(
        self,
        layers: Sequence[Layer],
        rock_impedance: float,
        damping_ratio: float,
        thickness_scale: np.ndarray,
        velocity_scale: np.ndarray,
    ) -> None:
        self._rock_impedance = rock_impedance
        self._layers = np.array(
            [(layer.thickness_m, layer.vs_m_s, layer.density_kg_m3) for layer in layers]
        )
        self._thickness_scale, self._velocity_scale = thickness_scale, velocity_scale
        self.travel_s = (self._layers[:, 0] / self._layers[:, 1]).sum() * (
            thickness_scale / velocity_scale
        )
        # The velocities hold at about the resonance. Damping makes them rise with frequency.
        near_hz = 1 / (4 * float(np.median(self.travel_s)))
        self._viscous = _dashpots(damping_ratio)
        self._static = 1 / self._modulus(np.array([near_hz]))[0].real

    def transfer(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Surface over outcrop motion at small strain, `[column, frequency]`, in closed form."""
        root = np.sqrt(self._static * self._modulus(frequency_hz)).astype(np.complex64)
        velocity = self._velocity_scale[:, None].astype(np.float32) * root
        phase_per_s = 2 * np.pi * frequency_hz.astype(np.float32) / velocity
        phase_per_s *= self._thickness_scale[:, None].astype(np.float32)
        motion, stress = np.ones_like(velocity), np.zeros_like(velocity)
        for thickness_m, vs_m_s, density in self._layers.tolist():
            turn = np.exp(1j * phase_per_s * (thickness_m / vs_m_s))
            cos, sin, impedance = (turn + 1 / turn) / 2, (turn - 1 / turn) / 2, density * vs_m_s
            impedances = impedance * velocity
            motion, stress = (
                motion * cos + stress * sin / impedances,
                stress * cos + motion * sin * impedances,
            )
        return 1 / (motion + stress / self._rock_impedance)

    def shake(
        self,
        outcrop: np.ndarray,
        rate_hz: float,
        reference_strain: float,
        *,
        lasting_share: float = 0.0,
        depth_exponent: float = 0.35,
    ) -> Response:
        """From `[column, time]` acceleration on bare rock, in m/s², which must end at rest.

        `reference_strain` halves the modulus in the middle of a column, and grows with depth to
        `depth_exponent`. `lasting_share` of the worst loss of modulus stays lost.
        """
        thickness_m, vs_m_s, density = self._sublayers(rate_hz)
        fastest = math.sqrt(self._static * (1 + self._viscous.sum()))
        steps = math.ceil(fastest * (vs_m_s / thickness_m).max() / (_COURANT * rate_hz))
        count = outcrop.shape[1]
        length = fft.next_fast_len(count, real=True)
        omega = 2j * np.pi * fft.rfftfreq(length, 1 / rate_hz)
        spectra = fft.rfft(outcrop.astype(np.float32), length)
        spectra[:, 0], omega[0] = 0, 1
        step_s = 1 / (steps * rate_hz)
        velocity = fft.irfft(spectra / omega.astype(np.complex64), length * steps)
        velocity = steps * (velocity - velocity[:, :1])

        depth = (np.cumsum(thickness_m, 0) - thickness_m / 2) / thickness_m.sum(0)
        unit = reference_strain * (2 * depth) ** depth_exponent
        mass = np.pad(density * thickness_m, ((1, 1), (0, 0)))
        constants = (
            step_s / (thickness_m * unit),
            self._static * density * vs_m_s**2 * unit,
            2 * step_s / (mass[1:] + mass[:-1]),
            _SLIP,
            _springs(),
            self._viscous,
            np.exp(-2 * np.pi * _RELAXING_HZ * step_s),
        )
        moved, left = _march(
            np.ascontiguousarray(velocity.T),
            *(np.ascontiguousarray(values, np.float32) for values in constants),
            np.float32(self._rock_impedance),
            np.float32(lasting_share),
        )
        moved = moved.swapaxes(1, 2)
        moved -= np.linspace(0, 1, length * steps, dtype=np.float32) * moved[..., -1:]
        # A velocity is known half a step after the force that drove it.
        to_acceleration = (omega * np.exp(-omega * step_s / 2) / steps).astype(np.complex64)
        spectra = fft.rfft(moved)[..., : len(omega)] * to_acceleration
        surface, base = fft.irfft(spectra, length)[..., :count]

        window = strongest_window(surface, rate_hz, 4 * float(np.median(self.travel_s)))
        frequency_hz = fft.rfftfreq(surface[:, window].shape[1], 1 / rate_hz)
        speed = np.sqrt(self._static * self._modulus(frequency_hz)).real
        waves = np.outer(self.travel_s, frequency_hz / speed)
        slower = slowing(surface[:, window], base[:, window], self._layers, waves)
        delay_s = thickness_m / vs_m_s
        lasting = delay_s.sum(0) / (delay_s / np.sqrt(left)).sum(0)
        return Response(surface, base, 100 * (1 / slower - 1), 100 * (lasting - 1), window)

    def shake_to(
        self, outcrop: np.ndarray, rate_hz: float, dvv_percent: float, **soil: float
    ) -> Response:
        """The same, with the one reference strain at which the median column slows by so much."""
        wanted, trial = (
            1 / (1 + dvv_percent / 100) ** 2 - 1,
            slice(None, None, -(-len(outcrop) // 8)),
        )
        sample = copy(self)
        for name in ("_thickness_scale", "_velocity_scale", "travel_s"):
            setattr(sample, name, getattr(self, name)[trial])
        peak_m_s = np.abs(np.cumsum(outcrop[trial], axis=1)).max() / rate_hz
        reference_strain = peak_m_s / self._layers[:, 1].mean() / (0.3 + 2 * wanted)
        for _ in range(_SIZING_ROUNDS):
            read = sample.shake(outcrop[trial], rate_hz, reference_strain, **soil).dvv_percent
            got = max(1 / (1 + np.median(read) / 100) ** 2 - 1, wanted / 4)
            reference_strain *= min(got / wanted, 4) ** 0.8
            if abs(got / wanted - 1) < 0.05:
                break
        return self.shake(outcrop, rate_hz, reference_strain, **soil)

    def _modulus(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Over the static one."""
        ratio = 1j * frequency_hz[:, None] / _RELAXING_HZ
        return 1 + (ratio / (1 + ratio)) @ self._viscous

    def _sublayers(self, rate_hz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`[sublayer, column]`, each crossed in the same time, which keeps the scheme sharp."""
        waves = min(0.4 * rate_hz * float(np.median(self.travel_s)), _MOST_WAVES)
        delay_s = self._layers[:, 0] / self._layers[:, 1]
        wanted = max(_SUBLAYERS_PER_WAVE * waves, _FEWEST_SUBLAYERS)
        counts = np.ceil(wanted * delay_s / delay_s.sum()).astype(int)
        thickness_m, vs_m_s, density = np.repeat(self._layers, counts, axis=0).T[..., None]
        thickness_m = thickness_m / np.repeat(counts, counts)[:, None] * self._thickness_scale
        return thickness_m, vs_m_s * self._velocity_scale, density


def _dashpots(damping_ratio: float) -> np.ndarray:
    """The strengths that keep the damping level from 0.3 to 40 Hz."""
    ratio = np.geomspace(0.3, 40, 50)[:, None] / _RELAXING_HZ
    loss, gain = ratio / (1 + ratio**2), ratio**2 / (1 + ratio**2)
    return optimize.nnls(loss - 2 * damping_ratio * gain, np.full(50, 2 * damping_ratio))[0]


def _springs() -> np.ndarray:
    """Each spring's share of the modulus. What is left over never slides."""
    strain = np.append(0, _SLIP)
    slopes = np.diff(strain / (1 + strain)) / np.diff(strain)
    slopes[0] = 1
    return slopes - np.append(slopes[1:], slopes[-1] / 4)


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _march(
    outcrop_m_s: np.ndarray,
    straining: np.ndarray,
    stress_unit: np.ndarray,
    mobility: np.ndarray,
    slip: np.ndarray,
    springs: np.ndarray,
    dashpots: np.ndarray,
    decay: np.ndarray,
    rock_impedance: float,
    lasting_share: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Leapfrog in velocity and stress, with strain in reference strains.

    Gives the surface's and the base's velocity, and the share of each modulus that is left.
    """
    sublayers, columns = straining.shape
    size = sublayers * columns
    straining, stress_unit, mobility = straining.ravel(), stress_unit.ravel(), mobility.ravel()
    velocity = np.zeros(size + columns, np.float32)
    stress = np.zeros(size + columns, np.float32)  # the first row is the free surface
    stretch, memory = (
        np.zeros((len(slip), size), np.float32),
        np.zeros((len(decay), size), np.float32),
    )
    strain, step, change = np.zeros((3, size), np.float32)
    viscous, total = np.zeros((2, size), np.float32)
    left, worst = np.ones(size, np.float32), np.zeros(size, np.float32)
    moved = np.zeros((2, len(outcrop_m_s), columns), np.float32)
    one, elastic = np.float32(1), np.float32(1 - springs.sum())
    below, inner = velocity[columns:], stress[columns:]
    for tick in range(len(outcrop_m_s)):
        for at in range(size):
            step[at] = (below[at] - velocity[at]) * straining[at]
            change[at], viscous[at] = elastic * step[at], 0
        for spring in range(len(slip)):
            held, limit, share = stretch[spring], slip[spring], springs[spring]
            for at in range(size):
                now = min(max(held[at] + step[at], -limit), limit)
                change[at] += share * (now - held[at])
                held[at] = now
        for dashpot in range(len(decay)):
            held, kept = memory[dashpot], decay[dashpot]
            share = np.float32(dashpots[dashpot] * (kept - 1) / np.log(kept))
            for at in range(size):
                held[at] = kept * held[at] + share * step[at] + np.float32(1e-25)
                viscous[at] += held[at]
        for at in range(size):
            strain[at] += step[at]
            total[at] += change[at]
            worst[at] = max(worst[at], abs(strain[at]))
            left[at] = one - lasting_share * worst[at] / (one + worst[at])
            inner[at] = stress_unit[at] * left[at] * (total[at] + viscous[at])
        for at in range(size):
            velocity[at] += mobility[at] * (inner[at] - stress[at])
        for column in range(columns):
            at = size + column
            drag = mobility[at] * rock_impedance / 2
            push = 2 * drag * outcrop_m_s[tick, column] - mobility[at] * stress[at]
            velocity[at] = ((1 - drag) * velocity[at] + push) / (1 + drag)
        for column in range(columns):
            moved[0, tick, column], moved[1, tick, column] = (
                velocity[column],
                velocity[size + column],
            )
    return moved, left.reshape((sublayers, columns))
