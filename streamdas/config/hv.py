"""Settings of H/V."""

from pydantic import Field

from streamdas.config.section import Section


class HvSettings(Section):
    """H/V along the cable."""

    seismometer: str | None = Field(
        default=None, description="Its data. Unset: there is no H/V.", examples=["seismometer"]
    )
