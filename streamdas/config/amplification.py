"""Settings of site amplification."""

from pydantic import Field

from streamdas.config.section import Band, Section


class AmplificationSettings(Section):
    """Site amplification (Cheng et al. 2023)."""

    band_hz: Band = Field(default=(0.5, 5.0), description="The band of the spectral ratio.")
    stack_m: float = Field(
        default=20.0, gt=0, description="Channels are median-stacked to this spacing."
    )
    smooth_m: float = Field(default=400.0, ge=0, description="The running mean along the cable.")
    noise_s: float = Field(
        default=4.0, ge=1, le=8, description="The noise window, before the event."
    )
    signal_s: float = Field(default=2.0, ge=1, le=10, description="The signal window, after S.")
