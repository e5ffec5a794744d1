"""Settings of the model of the ground."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from streamdas.config.section import Band, Section


def _number_or(low: float, high: float, *words: str) -> BeforeValidator:
    """With one message, where a union would give one for each of its members."""

    def check(value: Any) -> Any:
        if value not in words and not (isinstance(value, int | float) and low <= value <= high):
            raise ValueError(f"it must be {', '.join(words)} or a number from {low:g} to {high:g}")
        return value

    return BeforeValidator(check)


_Ratio = Annotated[
    float | Literal["unknown", "brocher"], _number_or(1.42, 50, "unknown", "brocher")
]
_Density = Annotated[float | Literal["brocher"], _number_or(500, 5000, "brocher")]


class SiteSettings(Section):
    """The model of the ground, from dispersion.

    Examples
    --------
    >>> SiteSettings(water_depth_m=100.0).water_depth_m
    100.0
    """

    enabled: bool = Field(default=True, description="Image and invert the noise stacks.")
    every_s: float = Field(
        default=3600.0, gt=0, description="Data time from one update of a live model to the next."
    )
    min_stack_s: float = Field(
        default=300.0, ge=0, description="Picks from less noise than this are not inverted."
    )
    vp_vs_ratio: _Ratio = Field(
        default="unknown",
        description='A number; "brocher"; or "unknown", which tries both dry and saturated soil.',
    )
    density_kg_m3: _Density | None = Field(
        default=None,
        examples=[2000.0],
        description='A number or "brocher". Unset: it rises with Vs, or follows a Vp by Brocher.',
    )
    water_depth_m: float = Field(
        default=0.0, ge=0, le=11000, description="Water over the cable, for Scholte waves."
    )
    max_depth_m: float | None = Field(
        default=None,
        ge=1,
        le=1e5,
        examples=[150.0],
        description="About how deep the layers go. Unset: the longest wavelength decides.",
    )
    vs_bounds_m_s: tuple[Band, ...] = Field(
        default=(),
        examples=[[[60.0, 250.0], [95.0, 380.0], [175.0, 700.0]]],
        description="[low, high] for each layer and the half-space. Unset: any layering is tried.",
    )
    thickness_bounds_m: tuple[Band, ...] = Field(
        default=(),
        examples=[[[2.0, 8.0], [5.0, 25.0]]],
        description="[low, high] for each of those layers but the half-space.",
    )
    members: int = Field(default=48, ge=8, le=2000, description="Models fitted for the ensemble.")
    systematic_percent: float = Field(
        default=3.0,
        ge=0,
        le=50,
        description="An error common to all picks, as from noise that arrives off the line.",
    )
    bedrock_vs_m_s: float = Field(default=760.0, gt=0, description="Bedrock is at least this fast.")

    @model_validator(mode="after")
    def _bounds_match(self) -> Self:
        layers = len(self.thickness_bounds_m)
        if (layers or self.vs_bounds_m_s) and not len(self.vs_bounds_m_s) == layers + 1 > 1:
            raise ValueError(
                "vs_bounds_m_s needs a pair for each of thickness_bounds_m, and one for the "
                "half-space"
            )
        if any(low < 20 or high > 6000 for low, high in self.vs_bounds_m_s):
            raise ValueError("vs_bounds_m_s must lie within 20 to 6000 m/s")
        if any(high > self.vs_bounds_m_s[-1][1] for _, high in self.vs_bounds_m_s):
            raise ValueError("in vs_bounds_m_s no layer may be faster than the half-space can be")
        return self
