"""Settings that describe the cable."""

from pydantic import Field

from streamdas.config.section import Section


class CableSettings(Section):
    """The cable."""

    name: str = Field(
        default="cable",
        min_length=1,
        max_length=64,
        pattern=r"^[^\x00-\x1f\\]+$",
        description="Names the cable in event ids and InfluxDB. A store belongs to one name.",
    )
