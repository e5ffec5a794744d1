"""Settings for following another network's catalogue."""

from pydantic import Field

from streamdas.config.section import Section


class CatalogueSettings(Section):
    """An FDSN event service, which names the earthquakes that the cable records.

    Examples
    --------
    >>> CatalogueSettings(every_s=600.0).every_s
    600.0
    """

    url: str | None = Field(
        default=None,
        pattern=r"^https?://[^/@\s]+(/\S*)?$",
        description="The service's address, up to /fdsnws. Unset: none is asked.",
        examples=["https://earthquake.usgs.gov"],
    )
    every_s: float = Field(default=300.0, ge=1, description="How often it is asked.")
    lookback_days: float = Field(
        default=3.0, gt=0, le=365, description="How far back, since agencies revise their entries."
    )
    max_distance_km: float = Field(
        default=1000.0, gt=0, description="From the cable, if cable.geometry says where that is."
    )
    min_magnitude: float | None = Field(
        default=None, description="Unset: every magnitude.", examples=[2.0]
    )
