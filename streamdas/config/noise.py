"""Settings for what is measured between earthquakes."""

from typing import Self

from pydantic import Field, model_validator

from streamdas.config.section import Band, Section


class NoiseSettings(Section):
    """Rolling cross-coherence of ambient noise."""

    window_s: float = Field(
        default=30.0, ge=2, le=600, description="One window. They overlap by half."
    )
    short_window_s: float = Field(
        default=4.0,
        ge=1,
        description="The window for a record too short to hold one quiet full window.",
    )
    band_hz: Band = Field(default=(0.5, 24.0), description="The band that is correlated.")
    max_lag_s: float = Field(default=4.0, gt=0, description="Lags kept, either side of zero.")
    one_bit: bool = Field(
        default=True, description="Keep only the sign of the band-passed samples."
    )
    smooth_hz: float = Field(
        default=0.5, ge=0, description="Smoothing of the amplitudes divided out."
    )
    water_level: float = Field(
        default=0.02, gt=0, le=1, description="Added to those amplitudes, as a share of their mean."
    )
    source_every: int = Field(
        default=5, ge=1, description="Channels from one virtual source to the next."
    )
    receivers: int = Field(
        default=100, ge=2, description="Channels in a gather, from its source on."
    )
    subarray_m: float = Field(
        default=100.0, gt=0, description="The length of an all-pairs subarray."
    )
    substack_s: float = Field(
        default=600.0, gt=0, description="Windows are summed in sub-stacks this long."
    )
    span_s: float = Field(
        default=21600.0, gt=0, description="The rolling stack holds this much time."
    )

    @model_validator(mode="after")
    def _lengths_in_order(self) -> Self:
        if self.max_lag_s > self.window_s / 2:
            raise ValueError(f"max_lag_s must be at most half of window_s, {self.window_s / 2:g}")
        if self.substack_s < self.window_s:
            raise ValueError(f"substack_s must be at least window_s, {self.window_s:g}")
        if self.span_s < self.substack_s:
            raise ValueError(f"span_s must be at least substack_s, {self.substack_s:g}")
        return self


class HealthSettings(Section):
    """Channel quality. Each channel is compared with the median of its neighbours."""

    noisy_ratio: float = Field(
        default=5.0, gt=1, description="Noisy: an RMS this many times theirs."
    )
    dead_ratio: float = Field(
        default=0.05, gt=0, lt=1, description="Dead: an RMS below this share."
    )
