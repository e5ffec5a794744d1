"""Settings of dispersion imaging and picking."""

from typing import Literal

from pydantic import Field

from streamdas.config.section import Band, Section

Method = Literal["maps", "spac", "remi", "tau_p"]
Quadrant = Literal["outward", "inward", "both"]


class DispersionSettings(Section):
    """Dispersion images and their picks.

    Examples
    --------
    >>> DispersionSettings(velocity_m_s=(80.0, 1200.0)).velocity_m_s
    (80.0, 1200.0)
    """

    band_hz: Band = Field(
        default=(1.0, 50.0), description="Frequencies that are imaged, where the stacks hold them."
    )
    velocity_m_s: Band = Field(
        default=(50.0, 2500.0), description="Phase velocities that are imaged and picked."
    )
    methods: tuple[Method, ...] = Field(
        default=("maps", "spac", "remi", "tau_p"),
        min_length=1,
        description="The methods whose picks are combined.",
    )
    fk_filter: bool = Field(
        default=True, description="Seek modes among waves of those velocities and one quadrant."
    )
    fk_quadrant: Quadrant = Field(
        default="outward",
        description="Waves kept by that filter: outward from the virtual source, inward or both.",
    )
    phase_weighted: bool = Field(
        default=False, description="Seek modes in the phase-weighted stack, not the linear one."
    )
    min_snr: float = Field(
        default=0.0,
        ge=0,
        description="Leave out traces whose arrivals have less than this many times the energy "
        "of their later lags.",
    )
    modes: int = Field(default=3, ge=1, le=6, description="The most modes picked.")
    max_std_percent: float = Field(
        default=10.0, gt=0, description="Picks less certain than this are dropped."
    )
