"""What every section of the settings shares."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def _ascending(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 < band[0] < band[1]:
        raise ValueError("a band is [low, high] with 0 < low < high")
    return band


Band = Annotated[tuple[float, float], AfterValidator(_ascending)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
