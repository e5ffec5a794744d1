"""Settings of the earthquake detector."""

from pydantic import Field

from streamdas.config.section import Band, Section


class DetectionSettings(Section):
    """Earthquake detection."""

    bands_hz: tuple[Band, ...] = Field(
        default=((1.0, 5.0), (3.0, 12.0), (8.0, 30.0)),
        min_length=1,
        description="STA/LTA runs in each of these bands.",
    )
    sta_s: float = Field(default=0.5, ge=0.1, le=2, description="The short-term average.")
    lta_s: float = Field(default=8.0, ge=3, le=60, description="The long-term average.")
    trigger_ratio: float = Field(
        default=3.0,
        gt=1,
        description="The STA/LTA ratio of energy that a stretch of cable must reach.",
    )
    coincidence: float = Field(
        default=0.6, gt=0, le=1, description="The share of an aperture that must trigger together."
    )
    aperture_m: float = Field(
        default=2000.0, ge=100, description="The length of cable tested for coherence at once."
    )
    min_velocity_m_s: float = Field(
        default=2000.0,
        ge=500,
        description="An onset that crosses the cable more slowly is no earthquake.",
    )
    max_s_minus_p_s: float = Field(
        default=40.0,
        ge=1,
        le=90,
        description="How long after P a stronger arrival is taken as its S.",
    )
