"""Vehicles: the surface waves they radiate and the dent that travels with them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from ._cache import TileCache
from ._rayleigh import SPREADING, Waveguide, sweep
from ._signal import Sampling, Stream, add_overlap, log_bell, ramp, random, tiles
from ._site import CableGround
from ._sources import Vehicle

APPROACH_M = 150.0  # Vehicles fade in this far beyond each end, so they have no sudden onset.
_HOP_S, _LEAD_S, _TILE_S = 17.0, 1.0, 24.0  # The rest of a tile holds waves still on their way.
_BUMP_PEAK = (3.0, 6.0)  # In multiples of the vehicle's RMS.
_DENT_REACH_M = 120.0
_FIBRE_DEPTH_M = 1.0


class Traffic:
    """Radiated waves of all vehicles, at a cost that does not depend on how many there are.

    Each vehicle's random force is shared between the two nearest points of the road, and the
    forces of one tile are swept along the cable together.
    """

    def __init__(
        self, grid: Sampling, site: CableGround, cache: TileCache, vehicles: Sequence[Vehicle]
    ) -> None:
        self._grid, self._site, self._cache, self._vehicles = grid, site, cache, vehicles
        self._length_m = (grid.channels - 1) * grid.spacing_m
        self._spans_s = np.array([self._span_s(vehicle) for vehicle in vehicles])
        # Forces hold nothing above 40 Hz, so they are drawn at a fraction of a high rate.
        self._stride = max(1, int(grid.rate_hz // 100))
        self._force_rate_hz = grid.rate_hz / self._stride
        self._force_hop = round(_HOP_S * self._force_rate_hz)
        self._force_lead = round(_LEAD_S * self._force_rate_hz)
        self._force_length = fft.next_fast_len(round(_TILE_S * self._force_rate_hz), real=True)
        self._length = self._force_length * self._stride
        rising = ramp(np.arange(self._length) / grid.samples(_LEAD_S / 2))
        self._window = (rising * rising[::-1]).astype(np.float32)

        self._margin = math.ceil(APPROACH_M / grid.spacing_m) + 1
        guide = Waveguide(grid, site, self._length, self._margin)
        steps = guide.steps(2 * np.pi * site.ground.damping_ratio)
        decays = [math.exp(-grid.spacing_m / reach_m) for _, reach_m in SPREADING]
        self._steps = np.stack([steps * decay for decay in decays], axis=1)
        shape = log_bell(guide.frequency_hz, 15.0, 0.35) * ramp((40 - guide.frequency_hz) / 10)
        response = guide.response * shape
        # White force of unit variance then gives unit RMS on a typical channel.
        rms = np.sqrt(2 * np.median((response**2).sum(axis=1)) / self._force_length)
        self._response = (response / rms).astype(np.float32)
        pulse = fft.irfft(self._response[grid.channels // 2], self._force_length)
        self._unit_bump = 1 / np.abs(pulse).max()

    def add(self, out: np.ndarray, first: int) -> None:
        hop, lead = self._force_hop * self._stride, self._force_lead * self._stride
        for tile in tiles(first + lead, len(out), hop, self._length):
            if not len(self._driving(tile * hop, hop)):
                continue
            for block in self._grid.blocks:
                traces = self._cache.get(self._traces, tile, block.start, block.stop)
                add_overlap(out[:, block], first, traces.T, tile * hop - lead)
        for index in self._driving(first, len(out)):
            if self._vehicles[index].mass_kg:
                self._add_dent(out, first, index)

    def _span_s(self, vehicle: Vehicle) -> list[float]:
        ends_m = (-APPROACH_M, self._length_m + APPROACH_M)
        return sorted(vehicle.time_s + (x - vehicle.position_m) / vehicle.speed_m_s for x in ends_m)

    def _driving(self, first: int, count: int) -> np.ndarray:
        start_s, end_s = first / self._grid.rate_hz, (first + count) / self._grid.rate_hz
        return np.flatnonzero((self._spans_s[:, 0] <= end_s) & (self._spans_s[:, 1] >= start_s))

    def _traces(self, tile: int, start: int, stop: int) -> np.ndarray:
        spectra = self._cache.get(self._spectra, tile)[start:stop]
        return fft.irfft(spectra, self._length, norm="forward") * self._window

    def _spectra(self, tile: int) -> np.ndarray:
        forces = fft.rfft(self._forces(tile), norm="forward")[:, : self._response.shape[1]]
        sources = np.stack([forces * share for share, _ in SPREADING], axis=1)
        field = sweep(sources, self._steps) + sweep(sources[::-1], self._steps[::-1])[::-1]
        # Both sweeps hold the source point's own force.
        return (field.sum(axis=1) - forces)[self._margin : -self._margin] * self._response

    def _forces(self, tile: int) -> np.ndarray:
        grid, hop = self._grid, self._force_hop
        forces = np.zeros((grid.channels + 2 * self._margin, self._force_length), np.float32)
        time_s = (tile * hop + np.arange(hop)) / self._force_rate_hz
        for index in self._driving(tile * hop * self._stride, hop * self._stride):
            vehicle = self._vehicles[index]
            generator = random(grid.seed, Stream.VEHICLE, index, tile)
            force = generator.standard_normal(hop)
            bumps = generator.random(hop) < vehicle.bumps_per_s / self._force_rate_hz
            force[bumps] += self._unit_bump * generator.uniform(*_BUMP_PEAK, bumps.sum())
            x_m = _position_m(vehicle, time_s)
            presence = ramp(1 + np.minimum(x_m, self._length_m - x_m) / APPROACH_M)
            now = np.flatnonzero(presence)
            force = (force * presence * vehicle.shaking_per_s)[now]
            point, beyond = np.divmod(x_m[now] / grid.spacing_m + self._margin, 1)
            forces[point.astype(int), now + self._force_lead] += force * (1 - beyond)
            forces[point.astype(int) + 1, now + self._force_lead] += force * beyond
        return forces

    def _add_dent(self, out: np.ndarray, first: int, index: int) -> None:
        grid, vehicle = self._grid, self._vehicles[index]
        ahead_m, rate_per_s = self._cache.get(self._dent, vehicle)
        start = max(first, grid.samples(self._spans_s[index, 0]))
        end = min(first + len(out), grid.samples(self._spans_s[index, 1]))
        step, distances_m = grid.samples(2.0), grid.distances_m
        for sample in range(start, end, step):
            x_m = _position_m(vehicle, np.arange(sample, min(sample + step, end)) / grid.rate_hz)
            reach_m = (x_m.min() - _DENT_REACH_M, x_m.max() + _DENT_REACH_M)
            near = slice(*np.searchsorted(distances_m, reach_m))
            dent = np.interp(distances_m[near, None] - x_m, ahead_m, rate_per_s, 0, 0)
            add_overlap(out[:, near], first, dent.astype(np.float32).T, sample)

    def _dent(self, vehicle: Vehicle) -> np.ndarray:
        """Strain rate against distance from the vehicle, from Boussinesq's point load F::

            u(x) = F / (4πμ) · x / r² · (z / r - (1 - 2·poisson) / (1 + z / r))
            strain rate = -speed · d/dx (u(x + G/2) - u(x - G/2)) / G

        with the shear modulus μ of the nominal top layer.
        """
        top, z_m = self._site.ground.layers[0], _FIBRE_DEPTH_M
        poisson = (top.vp_vs_ratio**2 - 2) / (2 * top.vp_vs_ratio**2 - 2)
        load_m2 = 9.81 * vehicle.mass_kg / (4 * np.pi * top.density_kg_m3 * top.vs_m_s**2)
        gauge_m = max(self._grid.gauge_length_m, 0.01)
        ahead_m = np.linspace(-_DENT_REACH_M, _DENT_REACH_M, 4801)
        x_m = ahead_m + np.array([[gauge_m / 2], [-gauge_m / 2]])
        r_m = np.sqrt(x_m**2 + vehicle.offset_m**2 + z_m**2)
        u_m = load_m2 * x_m / r_m**2 * (z_m / r_m - (1 - 2 * poisson) / (1 + z_m / r_m))
        rate_per_s = -vehicle.speed_m_s * np.gradient((u_m[0] - u_m[1]) / gauge_m, ahead_m)
        return np.stack([ahead_m, rate_per_s * ramp(3 - 3 * np.abs(ahead_m) / _DENT_REACH_M)])


def _position_m(vehicle: Vehicle, time_s: np.ndarray) -> np.ndarray:
    return vehicle.position_m + vehicle.speed_m_s * (time_s - vehicle.time_s)
