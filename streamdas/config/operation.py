"""Settings for running the monitor: its links, its disk and where results go."""

from pydantic import Field

from streamdas.config.section import Section


class TransportSettings(Section):
    """The link from the adapter to the services."""

    host: str = Field(
        default="127.0.0.1",
        description="The adapter's address: it binds there, and services connect.",
    )
    port: int = Field(
        default=0,
        ge=0,
        le=65534,
        description="The adapter uses this port and the next. 0 takes any free ones, which "
        "services find in the store.",
    )
    spool_max_gb: float = Field(
        default=4.0, gt=0, description="Disk for recent blocks, from which services catch up."
    )


class InfluxSettings(Section):
    """InfluxDB. Secrets come from STREAMDAS_INFLUX_TOKEN or STREAMDAS_INFLUX_PASSWORD."""

    url: str | None = Field(
        default=None,
        pattern=r"^https?://[^/@\s]+(/\S*)?$",
        description="The server, without a user or password. Unset: results stay in the store.",
        examples=["http://127.0.0.1:8086"],
    )
    database: str = Field(
        default="streamdas", min_length=1, description="The database, or 2.x bucket."
    )
    org: str | None = Field(
        default=None,
        description="Set it for InfluxDB 2.x, and only then.",
        examples=["observatory"],
    )
    username: str | None = Field(
        default=None, description="For InfluxDB 1.x.", examples=["streamdas"]
    )
