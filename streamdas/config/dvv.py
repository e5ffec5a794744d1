"""Settings of the published dv/v measure."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from streamdas.config.section import Band, Section


class DvvSettings(Section):
    """Autocorrelation dv/v (Viens et al. 2022).

    Examples
    --------
    >>> DvvSettings(max_references=30).max_references
    30
    """

    band_lows_hz: tuple[Annotated[float, Field(ge=1)], ...] = Field(
        default=tuple(float(low) for low in range(3, 21)),
        min_length=1,
        description="Each band runs from one of these to twice that.",
    )
    peak_band_hz: Band = Field(
        default=(2.0, 30.0), description="The band whose peak places the window."
    )
    before_peak_s: float = Field(default=5.0, ge=1, le=8, description="The window's start.")
    after_peak_s: float = Field(default=10.0, ge=1, le=20, description="The window's end.")
    min_snr: float = Field(
        default=2.0,
        ge=0,
        description="Below this ratio to the noise before the event, dv/v is unknown.",
    )
    min_references: int = Field(
        default=5, ge=2, description="Events needed before dv/v is measured."
    )
    max_references: int = Field(default=20, ge=2, le=100, description="The weakest events kept.")
    bootstraps: int = Field(
        default=100, ge=2, le=1000, description="Random stacks of the references."
    )

    @model_validator(mode="after")
    def _references_in_order(self) -> Self:
        if self.min_references > self.max_references:
            raise ValueError(f"min_references must be at most {self.max_references}")
        return self
