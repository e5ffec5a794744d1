"""Settings of the earthquake detector."""

from pydantic import Field

from streamdas.config.section import Band, Section


class DetectionSettings(Section):
    """Earthquake detection.

    Examples
    --------
    >>> DetectionSettings(trigger_ratio=2.2).trigger_ratio
    2.2
    """

    bands_hz: tuple[Band, ...] = Field(
        default=((1.0, 5.0), (2.0, 8.0), (5.0, 15.0), (15.0, 40.0)),
        min_length=1,
        description="STA/LTA runs in each of these bands.",
    )
    sta_s: float = Field(default=0.5, ge=0.1, le=2, description="The short-term average.")
    lta_s: float = Field(
        default=2.0, ge=1, le=30, description="The long-term average, which ends at the short one."
    )
    trigger_ratio: float = Field(
        default=1.9,
        gt=1,
        description="The STA/LTA ratio of energy to reach in a band 16 Hz wide; more if narrower.",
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
        default=55.0,
        ge=1,
        le=90,
        description="A stronger arrival later than this after P is never its S.",
    )
