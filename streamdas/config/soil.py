"""Settings of the softening measure, and of the alerts that an earthquake can raise."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from streamdas.config.section import Section


class SofteningSettings(Section):
    """The source-robust velocity change, and its reference library.

    Examples
    --------
    >>> SofteningSettings(pooling_m=100.0).pooling_m
    100.0
    """

    pooling_m: float = Field(
        default=160.0,
        ge=50,
        le=2000,
        description="The length of cable behind each estimate; up to six times it where needed.",
    )
    strong_ratio: float = Field(
        default=15.0,
        gt=1,
        description="An event this many times stronger than the median reference is no reference.",
    )
    recovery_days: float = Field(
        default=7.0,
        ge=0,
        le=3650,
        description="For this long after strong shaking, no event becomes a reference there.",
    )
    noise_interval_s: float = Field(
        default=600.0,
        ge=60,
        le=86_400,
        description="How often the ground's state is read from the noise, where that shows it.",
    )


class AlertSection(Section):
    """A named stretch of cable. A threshold that is left out is the whole cable's."""

    name: str = Field(min_length=1, max_length=64)
    start_m: float
    end_m: float
    min_drop_percent: float | None = Field(default=None, gt=0, lt=100)
    critical_drop_percent: float | None = Field(default=None, gt=0, lt=100)
    min_sigmas: float | None = Field(default=None, gt=0)
    min_length_m: float | None = Field(default=None, ge=0)
    min_shaking_ratio: float | None = Field(default=None, ge=0)
    strong_strain: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _ends_in_order(self) -> Self:
        if self.start_m >= self.end_m:
            raise ValueError(f"section {self.name} must start before it ends")
        return self


class AlertSettings(Section):
    """When an earthquake raises an alert.

    Examples
    --------
    >>> AlertSettings(min_drop_percent=5.0).min_drop_percent
    5.0
    """

    min_drop_percent: float = Field(
        default=4.0, gt=0, lt=100, description="The least velocity drop that is nonlinear soil."
    )
    critical_drop_percent: float = Field(
        default=15.0, gt=0, lt=100, description="From this drop on, the alert is critical."
    )
    min_sigmas: float = Field(
        default=3.5, gt=0, description="The drop must reach this many standard deviations."
    )
    min_length_m: float = Field(
        default=100.0, ge=0, description="The shortest stretch that raises an alert."
    )
    min_shaking_ratio: float = Field(
        default=2.0,
        ge=0,
        description="Nonlinear soil needs a peak strain of this many times the reference's.",
    )
    strong_strain: float = Field(
        default=1e-5,
        gt=0,
        description="The peak strain that is strong shaking. Ten times as much is critical.",
    )
    sections: tuple[AlertSection, ...] = Field(
        default=(),
        description="Named stretches of cable, each with any of these thresholds of its own.",
        examples=[[{"name": "levee", "start_m": 1200, "end_m": 1900, "min_drop_percent": 3}]],
    )

    @model_validator(mode="after")
    def _sections_apart(self) -> Self:
        ordered = sorted(self.sections, key=lambda section: section.start_m)
        for before, after in pairwise(ordered):
            if after.start_m < before.end_m:
                raise ValueError(f"sections {before.name} and {after.name} overlap")
        if len({section.name for section in ordered}) < len(ordered):
            raise ValueError("every section needs a name of its own")
        return self
