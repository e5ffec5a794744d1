"""Settings of continuous dv/v."""

from pydantic import AwareDatetime, Field

from streamdas.config.section import Band, Section


class NoiseDvvSettings(Section):
    """Continuous dv/v of the noise stacks.

    Examples
    --------
    >>> NoiseDvvSettings(band_hz=(4.0, 12.0)).band_hz
    (4.0, 12.0)
    """

    band_hz: Band = Field(default=(2.0, 20.0), description="The band that is compared.")
    min_offset_m: float = Field(
        default=12.0, gt=0, description="Closer channels share noise through the gauge length."
    )
    min_velocity_m_s: float = Field(
        default=80.0, gt=0, description="Lags are compared until a wave this slow has passed."
    )
    max_dvv_percent: float = Field(
        default=10.0, ge=1, le=25, description="The largest change that is searched for."
    )
    min_correlation: float = Field(
        default=0.7, ge=0, le=1, description="A poorer match with the reference gives no value."
    )
    max_std_percent: float = Field(
        default=0.5, gt=0, description="A greater uncertainty gives no value."
    )
    stack_s: float = Field(
        default=1800.0, gt=0, description="Each value is of the sub-stacks of this much time."
    )
    reference_s: float = Field(
        default=900.0, gt=0, description="The reference holds at least this much usable noise."
    )
    reference_start: AwareDatetime | None = Field(
        default=None,
        description="The reference is learnt from this time on. Unset: from the first data.",
        examples=["2026-01-01T00:00:00Z"],
    )
    detail_days: float = Field(
        default=7.0,
        ge=1,
        le=36500,
        description="The store thins older values to one every six hours.",
    )
    keep_days: float = Field(
        default=1000.0, ge=1, le=36500, description="The store drops older values."
    )
