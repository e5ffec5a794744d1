"""Settings for what is measured between earthquakes."""

from typing import Literal, Self

from pydantic import Field, model_validator

from streamdas.config.section import Band, Section

_PRESETS: dict[str, dict[str, object]] = {
    "cheng": {"one_bit": False, "water_level": 0.02, "subarray_m": 100.0, "min_fk_snr": 1.25},
    "li": {"window_s": 30.0, "band_hz": (0.01, 20.0), "one_bit": True},
    "spica": {"window_s": 300.0, "band_hz": (0.5, 24.0), "one_bit": True, "whiten": False}
    | {"substack_s": 3600.0, "l1_gathers": True},
}


class NoiseSettings(Section):
    """Rolling cross-coherence of ambient noise.

    Examples
    --------
    >>> NoiseSettings(subarray_m=200.0).subarray_m
    200.0
    """

    preset: Literal["cheng", "li", "spica"] | None = Field(
        default=None,
        description="A paper's recipe: cheng, li or spica. It fills the settings left unset.",
        examples=["cheng"],
    )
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
    whiten: bool = Field(
        default=True, description="Cross-coherence. False gives plain cross-correlation."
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
        default=100.0,
        gt=0,
        description="The length of an all-pairs subarray, stretched to divide the cable evenly.",
    )
    straight_only: bool = Field(
        default=True, description="Pair only channels of one straight section of cable.geometry."
    )
    min_fk_snr: float = Field(
        default=0.0, ge=0, description="A subarray stacks only windows whose fkSNR is above this."
    )
    fk_signal_m_s: Band = Field(
        default=(100.0, 800.0),
        description="The velocities that fkSNR counts as signal. Slower ones are its background.",
    )
    l1_gathers: bool = Field(
        default=False, description="Divide each sub-stack's gather traces by their L1 norms."
    )
    substack_s: float = Field(
        default=600.0, gt=0, description="Windows are summed in sub-stacks this long."
    )
    span_s: float = Field(
        default=21600.0, gt=0, description="The rolling stack holds this much time."
    )

    @model_validator(mode="after")
    def _apply_preset(self) -> Self:
        for name, value in _PRESETS.get(self.preset or "", {}).items():
            if name not in self.model_fields_set:
                object.__setattr__(self, name, value)
        return self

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
    """Channel quality. Each channel is compared with the median of its neighbours.

    Examples
    --------
    >>> HealthSettings(noisy_ratio=8.0).noisy_ratio
    8.0
    """

    noisy_ratio: float = Field(
        default=5.0, gt=1, description="Noisy: an RMS this many times theirs."
    )
    dead_ratio: float = Field(
        default=0.05, gt=0, lt=1, description="Dead: an RMS below this share."
    )
