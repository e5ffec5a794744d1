"""Descriptions of what shakes the cable."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamdas.errors import ConfigError

from . import _checks as check


@dataclass(frozen=True, kw_only=True)
class VelocityChange:
    """A known change of the soil's shear velocity on a stretch of cable. A drop is negative.

    It holds for the whole earthquake, unless it is ``hysteretic``. The soil then softens cycle by
    cycle, as hard as makes a borehole pair read that change in the strongest 10 s.

    Parameters
    ----------
    start_m, end_m
        The stretch, in metres along the cable.
    dvv_percent
        The change, in per cent.
    hysteretic
        Whether the soil softens with the shaking instead of all at once.

    Examples
    --------
    >>> from streamdas_simulators import Scenario
    >>> softer = VelocityChange(start_m=6, end_m=100, dvv_percent=-8)
    >>> quake = Earthquake(time_s=5, snr=20, velocity_changes=[softer])
    >>> Scenario(channels=4, earthquakes=[quake]).truth(quake).dvv_percent.round() + 0
    array([ 0.,  0., -8., -8.])
    """

    start_m: float
    end_m: float
    dvv_percent: float
    hysteretic: bool = False

    def __post_init__(self) -> None:
        check.number("start_m", self.start_m)
        check.number("end_m", self.end_m, self.start_m)
        check.number("dvv_percent", self.dvv_percent, -90, -0.5 if self.hysteretic else 100)


@dataclass(frozen=True, kw_only=True)
class Earthquake:
    """A point source whose first P wave reaches the cable at ``time_s``.

    Give its size as one of these, each a median over channels before any softening:

    - ``snr``: RMS of its 2-30 Hz strain rate in the 2 s after S, over the RMS in that band of the
      ambient and steady instrument noise.
    - ``peak_strain``: its largest absolute 2-30 Hz strain.

    The epicentre is ``distance_m`` from the middle of the straight cable, ``azimuth_deg`` off the
    direction of increasing distance. The coda's amplitude falls by e in ``coda_s``, by default
    1.5 s plus a fifth of S-P. ``coda_shared_fraction`` of its power is common to the whole cable,
    and the rest is renewed every ``coda_coherence_m``. It has ``coda_energy_ratio`` times the
    energy of the direct pulse.

    Parameters
    ----------
    time_s
        The first P arrival, in seconds from the start of the record.
    snr, peak_strain
        Its size. Give one of the two.
    distance_m, depth_m, azimuth_deg
        Where the source lies, in metres and degrees.
    corner_hz, kappa_s
        Brune's corner frequency fc in hertz, and the decay exp(-π κ f) in seconds.
    vp_m_s, vs_m_s
        The velocities along the path, in m/s.
    p_to_s_ratio
        The amplitude of P over that of S.
    coda_s, coda_energy_ratio, coda_coherence_m, coda_shared_fraction
        The coda, as described above.
    velocity_changes
        The stretches of soil that are slower during this earthquake.

    Examples
    --------
    >>> from streamdas_simulators import Scenario
    >>> quake = Earthquake(time_s=5, peak_strain=1e-6)
    >>> truth = Scenario(channels=9, earthquakes=[quake]).truth(quake)
    >>> f"{np.median(truth.peak_strain):.0e}"
    '1e-06'
    """

    time_s: float
    snr: float | None = None
    peak_strain: float | None = None
    distance_m: float = 25_000.0
    azimuth_deg: float = 40.0
    depth_m: float = 8_000.0
    corner_hz: float = 10.0
    kappa_s: float = 0.03
    vp_m_s: float = 6_000.0
    vs_m_s: float = 3_500.0
    p_to_s_ratio: float = 0.4
    coda_s: float | None = None
    coda_energy_ratio: float = 5.0
    coda_coherence_m: float = 80.0
    coda_shared_fraction: float = 0.25
    velocity_changes: Sequence[VelocityChange] = ()

    def __post_init__(self) -> None:
        if (self.snr is None) == (self.peak_strain is None):
            raise ConfigError("an earthquake needs exactly one of snr and peak_strain")
        for name in ("snr", "peak_strain", "coda_s"):
            if getattr(self, name) is not None:
                check.positive(name, getattr(self, name))
        for name in (
            "depth_m",
            "corner_hz",
            "vs_m_s",
            "vp_m_s",
            "coda_coherence_m",
            "coda_energy_ratio",
        ):
            check.positive(name, getattr(self, name))
        if self.vp_m_s <= self.vs_m_s:
            raise ConfigError(f"vp_m_s ({self.vp_m_s}) must exceed vs_m_s ({self.vs_m_s})")
        check.number("time_s", self.time_s)
        check.number("azimuth_deg", self.azimuth_deg)
        check.number("distance_m", self.distance_m, 0, 1e6)
        check.number("kappa_s", self.kappa_s, 0, 0.5)
        check.number("p_to_s_ratio", self.p_to_s_ratio, 0)
        check.number("coda_shared_fraction", self.coda_shared_fraction, 0, 1)
        check.freeze(self, "velocity_changes", VelocityChange)


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A vehicle that passes ``position_m`` at ``time_s`` and drives the cable's whole length.

    A negative speed is towards distance 0. ``shaking_per_s`` is the approximate RMS strain rate
    of its surface waves on the nearest channel; each bump peaks at several times that. Its weight
    presses on the ground ``offset_m`` to the side of the fibre.

    Parameters
    ----------
    time_s, position_m
        A time in seconds, and where the vehicle is then, in metres along the cable.
    speed_m_s
        Its speed, in m/s.
    shaking_per_s
        The strain rate of its surface waves, in 1/s.
    bumps_per_s
        The mean number of bumps that it hits in a second.
    mass_kg
        Its mass, in kilograms.
    offset_m
        Its distance from the fibre, in metres.

    Examples
    --------
    >>> from streamdas_simulators import Scenario
    >>> street = Scenario(channels=4, vehicles=[Vehicle(time_s=2)])
    >>> bool(street.record(0, 4).std() > 5 * Scenario(channels=4).record(0, 4).std())
    True
    """

    time_s: float
    position_m: float = 0.0
    speed_m_s: float = 15.0
    shaking_per_s: float = 1e-6
    bumps_per_s: float = 0.15
    mass_kg: float = 1_500.0
    offset_m: float = 5.0

    def __post_init__(self) -> None:
        for name in ("time_s", "position_m", "speed_m_s"):
            check.number(name, getattr(self, name))
        check.number("the magnitude of speed_m_s", abs(self.speed_m_s), 0.5, 100)
        for name in ("shaking_per_s", "bumps_per_s", "mass_kg"):
            check.number(name, getattr(self, name), 0)
        check.number("offset_m", self.offset_m, 1, 50)


@dataclass(frozen=True, kw_only=True)
class NoiseSource:
    """A machine beside the cable that never stops, with about this RMS on the nearest channel.

    Parameters
    ----------
    position_m
        Its distance along the cable, in metres.
    shaking_per_s
        The RMS strain rate, in 1/s.
    frequency_hz
        The frequency around which it shakes, in hertz.

    Examples
    --------
    >>> from streamdas_simulators import Scenario
    >>> pump = NoiseSource(position_m=0, shaking_per_s=1e-5)
    >>> bool(Scenario(channels=4, noise_sources=[pump]).record(0, 5).std() > 1e-6)
    True
    """

    position_m: float
    shaking_per_s: float = 2e-7
    frequency_hz: float = 5.0

    def __post_init__(self) -> None:
        check.number("position_m", self.position_m)
        check.number("shaking_per_s", self.shaking_per_s, 0)
        check.number("frequency_hz", self.frequency_hz, 1, 25)
