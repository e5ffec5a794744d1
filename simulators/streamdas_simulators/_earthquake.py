"""One earthquake's wavefield: source, path, scattering, and soil that may soften."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ._cache import TileCache
from ._signal import Sampling, Stream, add_overlap, band_gain, log_anti_alias, phasor, ramp, random
from ._site import CableGround
from ._sources import Earthquake, VelocityChange

_LEAD_S = 1.0
_PRECURSOR_S = 0.2
_CODA_DECAYS = 12  # The coda is followed until it has fallen by e to this power.
_SCATTERED_M_S = (700.0, 3000.0)
_SIZING_CHANNELS = 128
_SOFTENING_ROUNDS = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class EarthquakeTruth:
    """Known answers. Times are seconds from the record's start; arrays have one value a channel.

    ``peak_strain`` is the largest absolute 2-30 Hz strain of the earthquake alone, and
    ``wrapped`` says where the earthquake alone exceeds the instrument's limit.

    Attributes
    ----------
    onset_s
        The first P arrival on the cable.
    p_s, s_s
        The P and S arrivals at each channel.
    dvv_percent
        The change of the soil's shear velocity, in per cent.
    peak_strain, wrapped
        As described above.

    Examples
    --------
    >>> from streamdas_simulators import Earthquake, Scenario
    >>> quake = Earthquake(time_s=5, snr=20)
    >>> round(Scenario(channels=9, earthquakes=[quake]).truth(quake).onset_s, 3)
    5.0
    """

    onset_s: float
    p_s: np.ndarray
    s_s: np.ndarray
    dvv_percent: np.ndarray
    peak_strain: np.ndarray
    wrapped: np.ndarray


class Phase:
    """Strain rate with the spectrum::

        (iω)² / (1 + i·f/corner)² · exp(-π·kappa·f) · site(f, x) / R(x) · arrivals(f, x)

    P and S are each a spike and a decaying random coda. The local part of the coda comes from
    scatterers along the cable, whose waves cross it at 0.7 to 3 km/s in either direction.
    """

    def __init__(
        self,
        quake: Earthquake,
        grid: Sampling,
        site: CableGround,
        cache: TileCache,
        noise_per_s: float,
    ) -> None:
        self._quake, self._grid, self._site, self._cache = quake, grid, site, cache
        self._noise_per_s = noise_per_s
        range_m = self._geometry()[1]
        lag_s = range_m * (1 / quake.vs_m_s - 1 / quake.vp_m_s)
        self._coda_s = quake.coda_s or 1.5 + 0.2 * float(np.median(lag_s))
        p_s = self._arrivals_s()[0]
        self._starts = [grid.samples(p_s[block].min() - _LEAD_S) for block in grid.blocks]
        moveout_s = max(np.ptp(p_s[block]) for block in grid.blocks)
        scattering_s = 2 * quake.coda_coherence_m / _SCATTERED_M_S[0]
        span_s = moveout_s + lag_s.max() + scattering_s + _CODA_DECAYS * self._coda_s
        # Little survives above 100 Hz, so high rates are interpolated from a lower one.
        self._stride = max(1, int(grid.rate_hz // 200))
        self._rate_hz = grid.rate_hz / self._stride
        self._count = 2 * fft.next_fast_len(math.ceil((span_s + 4) * self._rate_hz / 2), real=True)

    def add(self, out: np.ndarray, first: int) -> None:
        for index, start in enumerate(self._starts):
            if first - self._count * self._stride < start < first + len(out):
                traces = self._cache.get(self._traces, index)
                add_overlap(out[:, self._grid.blocks[index]], first, traces.T, start)

    def truth(self, wrap_limit_per_s: float | None) -> EarthquakeTruth:
        ratio, peak = np.empty((2, self._grid.channels))
        wrapped = np.zeros(self._grid.channels, bool)
        for index, block in enumerate(self._grid.blocks):
            spectra, ratio[block] = self._surface(index)
            peak[block] = self._peak_strain(spectra)
            if wrap_limit_per_s is not None:
                traces = self._cache.get(self._traces, index)
                wrapped[block] = np.abs(traces).max(axis=1) > wrap_limit_per_s
        p_s, s_s = self._arrivals_s()
        return EarthquakeTruth(
            onset_s=float(self._quake.time_s),
            p_s=p_s,
            s_s=s_s,
            dvv_percent=100 * (ratio - 1),
            peak_strain=peak,
            wrapped=wrapped,
        )

    @property
    def _frequency_hz(self) -> np.ndarray:
        return np.fft.rfftfreq(self._count, 1 / self._rate_hz)

    def _geometry(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's offset from the hypocentre along the cable, and its whole distance."""
        quake, x_m = self._quake, self._grid.distances_m
        azimuth = math.radians(quake.azimuth_deg)
        along_m = x_m - x_m[-1] / 2 - quake.distance_m * math.cos(azimuth)
        aside_m = math.hypot(quake.distance_m * math.sin(azimuth), quake.depth_m)
        return along_m, np.hypot(along_m, aside_m)

    def _arrivals_s(self) -> tuple[np.ndarray, np.ndarray]:
        quake, range_m = self._quake, self._geometry()[1]
        p_s = quake.time_s + (range_m - range_m.min()) / quake.vp_m_s
        return p_s, p_s + range_m * (1 / quake.vs_m_s - 1 / quake.vp_m_s)

    def _traces(self, index: int) -> np.ndarray:
        traces = fft.irfft(self._surface(index)[0], self._count * self._stride, norm="forward")
        time_s = (self._starts[index] + np.arange(traces.shape[1])) / self._grid.rate_hz
        # Constant damping is slightly acausal, which would show before a strong event. A hard cut
        # at P would take the pulse's first sample, and spread that over the whole spectrum.
        after_p_s = time_s - self._arrivals_s()[0][self._grid.blocks[index], None]
        head = slice(np.count_nonzero(after_p_s.min(axis=0) < 0))
        traces[:, head] *= ramp(1 + after_p_s[:, head] / _PRECURSOR_S)
        traces *= ramp(time_s[-1] - time_s).astype(np.float32)
        return traces

    def _surface(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A block's spectra, and its soil's velocity over the undisturbed one."""
        site, frequency_hz = self._site, self._frequency_hz
        channels = np.arange(self._grid.channels)[self._grid.blocks[index]]
        rock = self._rock(channels, self._starts[index] / self._grid.rate_hz) * self._scale
        x_m, imposed = self._grid.distances_m[channels], np.ones(len(channels))
        changes = {
            one: (x_m >= one.start_m) & (x_m <= one.end_m) for one in self._quake.velocity_changes
        }
        for change, inside in changes.items():
            imposed[inside] *= 1 if change.hysteretic else 1 + change.dvv_percent / 100
        modulus = np.ones(len(channels))
        for _ in range(_SOFTENING_ROUNDS):
            ratio = imposed * np.sqrt(modulus)
            damping = site.ground.added_damping_ratio * (1 - modulus)
            spectra = rock * site.transfer(frequency_hz, channels, ratio, damping)
            if site.reference_strain is None:
                break
            compatible = 1 / (1 + self._peak_strain(spectra) / site.reference_strain[channels])
            if np.abs(compatible - modulus).max() < 1e-3 * (1 - compatible).max() + 1e-7:
                break
            modulus = compatible
        is_soil = site.thickness_scale[channels] > 0
        for change, inside in changes.items():
            if change.hysteretic and (soft := inside & is_soil).any():
                effect, slowed = self._yielding(rock[soft], channels[soft], ratio[soft], change)
                spectra[soft], ratio[soft] = (
                    effect * site.transfer(frequency_hz, channels[soft], ratio[soft]),
                    ratio[soft] * slowed,
                )
        return spectra, np.where(is_soil, ratio, 1.0)

    def _yielding(
        self, rock: np.ndarray, channels: np.ndarray, ratio: np.ndarray, change: VelocityChange
    ) -> tuple[np.ndarray, np.ndarray]:
        """What linear soil needs on rock to move as hysteretic soil does, and how that slows."""
        from ._column import SoilColumns  # Slow to import, and not every scenario needs it.

        site, ground, frequency_hz = self._site, self._site.ground, self._frequency_hz
        columns = SoilColumns(
            ground.layers,
            ground.rock_density_kg_m3 * ground.rock_vs_m_s,
            ground.damping_ratio,
            site.thickness_scale[channels],
            site.velocity_scale[channels] * ratio,
        )
        outcrop = fft.irfft(rock, self._count)
        response = columns.shake_to(
            outcrop / np.abs(outcrop).max(), self._rate_hz, change.dvv_percent
        )
        passed = np.exp(log_anti_alias(frequency_hz, 1.1 * self._rate_hz))  # of its harmonics
        spectra = fft.rfft(response.surface) * np.abs(outcrop).max() * passed
        return spectra / columns.transfer(frequency_hz), 1 + response.dvv_percent / 100

    @cached_property
    def _scale(self) -> float:
        """The factor that gives the size asked for, from an even sample of the channels."""
        quake, total, frequency_hz = self._quake, self._grid.channels, self._frequency_hz
        channels = np.linspace(0, total - 1, min(total, _SIZING_CHANNELS)).round().astype(int)
        p_s, s_s = (times[channels] for times in self._arrivals_s())
        spectra = self._rock(channels, p_s - _LEAD_S) * self._site.transfer(frequency_hz, channels)
        if quake.snr is None:
            assert quake.peak_strain is not None
            return float(quake.peak_strain / np.median(self._peak_strain(spectra)))
        traces = fft.irfft(spectra * band_gain(frequency_hz).astype(np.float32), norm="forward")
        after_s = np.ceil((s_s - p_s + _LEAD_S) * self._rate_hz).astype(int)
        window = after_s[:, None] + np.arange(round(2 * self._rate_hz))
        rms = np.sqrt(np.mean(np.take_along_axis(traces, window, 1).astype(float) ** 2, axis=1))
        return float(quake.snr * self._noise_per_s / np.median(rms))

    def _peak_strain(self, spectra: np.ndarray) -> np.ndarray:
        frequency_hz = self._frequency_hz
        integrate = band_gain(frequency_hz) / (2j * np.pi * np.maximum(frequency_hz, 1e-6))
        strain = fft.irfft(spectra * integrate.astype(np.complex64), norm="forward")
        return np.abs(strain).max(axis=1).astype(float)

    def _rock(self, channels: np.ndarray, start_s: np.ndarray | float) -> np.ndarray:
        """Unscaled spectra on outcropping rock of traces that begin at ``start_s``."""
        quake, frequency_hz = self._quake, self._frequency_hz
        along_m, range_m = (values[channels] for values in self._geometry())
        total = np.zeros((len(channels), len(frequency_hz)), np.complex64)
        phases = ((quake.p_to_s_ratio, quake.vp_m_s), (1.0, quake.vs_m_s))
        for phase, (strength, speed_m_s) in enumerate(phases):
            shared = 1 + math.sqrt(quake.coda_shared_fraction) * self._coda(phase, -1)[0]
            wave = shared * self._gauge(along_m / range_m / speed_m_s)
            wave += math.sqrt(1 - quake.coda_shared_fraction) * self._scattered(phase, channels)
            delay_s = self._arrivals_s()[phase][channels] - start_s
            total += strength * wave * phasor(np.outer(delay_s, frequency_hz))
        return total * self._pulse() * (quake.depth_m / range_m).astype(np.float32)[:, None]

    def _scattered(self, phase: int, channels: np.ndarray) -> np.ndarray:
        """Codas of the scatterers on either side of each channel, mixed at constant power."""
        reach_m, frequency_hz = self._quake.coda_coherence_m, self._frequency_hz.astype(np.float32)
        position = self._grid.distances_m[channels] / reach_m
        total = np.zeros((len(channels), len(frequency_hz)), np.complex64)
        for node in np.unique([np.floor(position), np.ceil(position)]):
            coda, slowness_s_m = self._coda(phase, int(node))
            rows = np.abs(position - node) < 1
            offset = position[rows, None] - node
            # Never negative, so nothing scattered comes before the direct wave.
            delay_s = reach_m * (abs(slowness_s_m) + slowness_s_m * offset)
            wave = phasor(delay_s.astype(np.float32) * frequency_hz)
            wave *= coda * self._gauge(np.array([slowness_s_m]))
            total[rows] += wave * np.cos(0.5 * np.pi * offset).astype(np.float32)
        return total

    def _coda(self, phase: int, node: int) -> tuple[np.ndarray, float]:
        """One scatterer's spectrum and slowness."""
        key = round(self._quake.time_s * 1e6)
        generator = random(self._grid.seed, Stream.CODA, key, phase, node)
        slowness_s_m = generator.choice([-1, 1]) / generator.uniform(*_SCATTERED_M_S)
        decays = np.arange(0, _CODA_DECAYS, 1 / (self._coda_s * self._rate_hz))
        envelope = np.exp(-decays)
        envelope *= np.sqrt(self._quake.coda_energy_ratio / np.sum(envelope**2))
        series = (envelope * generator.standard_normal(len(decays))).astype(np.float32)
        return fft.rfft(series, self._count), float(slowness_s_m)

    def _gauge(self, slowness_s_m: np.ndarray) -> np.ndarray:
        crossing_s = (slowness_s_m * self._grid.gauge_length_m).astype(np.float32)
        return np.sinc(np.outer(crossing_s, self._frequency_hz.astype(np.float32)))

    def _pulse(self) -> np.ndarray:
        """Brune's acceleration pulse through attenuation and the anti-alias filter.

        The last two get their minimum phase, from the folded cepstrum, to keep the onset sharp.
        """
        frequency_hz, half = self._frequency_hz, self._count // 2
        log_gain = log_anti_alias(frequency_hz, self._rate_hz)
        cepstrum = fft.irfft(log_gain - np.pi * self._quake.kappa_s * frequency_hz)
        cepstrum[1:half] *= 2
        cepstrum[half + 1 :] = 0
        relative = 1j * frequency_hz / self._quake.corner_hz
        return ((relative / (1 + relative)) ** 2 * np.exp(fft.rfft(cepstrum))).astype(np.complex64)
