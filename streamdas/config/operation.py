"""Settings for running the monitor: its links, its disk and where results go."""

from typing import Literal

from pydantic import Field

from streamdas.config.section import Section
from streamdas.times import STALLED_S


class TransportSettings(Section):
    """The link from the adapter to the services.

    Examples
    --------
    >>> TransportSettings(port=5600).port
    5600
    """

    host: str = Field(
        default="127.0.0.1",
        description="The adapter's address: it binds there, and services connect. Any but "
        "loopback needs keys: see `streamdas key`.",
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
    """InfluxDB. Secrets come from STREAMDAS_INFLUX_TOKEN or STREAMDAS_INFLUX_PASSWORD.

    Examples
    --------
    >>> InfluxSettings(database="levees").database
    'levees'
    """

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


class RetentionSettings(Section):
    """Disk. The spool shrinks first, then waveforms go, and results last.

    Examples
    --------
    >>> RetentionSettings(max_gb=500.0).max_gb
    500.0
    """

    max_gb: float = Field(default=100.0, gt=0, description="The most that the store may take.")
    min_free_gb: float = Field(
        default=1.0, ge=0, description="The spool and waveforms give way to keep this much free."
    )
    influx_queue_gb: float = Field(
        default=0.5, gt=0, description="The most that may wait for InfluxDB, compressed."
    )


class WatchSettings(Section):
    """When the monitor raises an alert about itself, or restarts a service.

    Examples
    --------
    >>> WatchSettings(stalled_s=60.0).stalled_s
    60.0
    """

    stalled_s: float = Field(
        default=STALLED_S,
        gt=0,
        description="data_stalled: no data for this long. A folder gets two files' time more.",
    )
    blind_s: float = Field(
        default=20.0,
        gt=0,
        description="not_detecting: data has waited this long for the detector to get further.",
    )
    outage_s: float = Field(
        default=60.0, gt=0, description="monitor_outage: it was not running for this long."
    )
    behind_s: float = Field(
        default=300.0, gt=0, description="falling_behind: a service is this far behind the adapter."
    )
    shed_s: float = Field(
        default=30.0,
        gt=0,
        description="When detection is this far behind, site work waits; at twice this, noise "
        "work too.",
    )
    disk_low_gb: float = Field(default=0.5, ge=0, description="disk_low: less than this is free.")
    hung_s: float = Field(
        default=120.0, ge=2, description="A service that is silent for this long is restarted."
    )


class NotifySettings(Section):
    """Who is told of alerts. Secret URLs go in STREAMDAS_APPRISE_URLS or STREAMDAS_WEBHOOK_URLS.

    Examples
    --------
    >>> NotifySettings(heartbeat_s=300.0).heartbeat_s
    300.0
    """

    webhooks: tuple[str, ...] = Field(
        default=(),
        description="Each alert is posted to these as JSON.",
        examples=[["http://127.0.0.1:9000/alerts"]],
    )
    heartbeat_url: str | None = Field(
        default=None,
        description="Called only while data is being analysed, so that whoever expects the calls "
        "notices a dead monitor. A secret one goes in STREAMDAS_HEARTBEAT_URL.",
        examples=["http://127.0.0.1:9000/alive"],
    )
    heartbeat_s: float = Field(default=60.0, gt=0, description="The time between those calls.")
    summary: Literal["daily", "weekly"] | None = Field(
        default=None,
        description="Also send a summary of uptime, gaps, events, alerts and readiness: daily or "
        "weekly, just after midnight UTC. Unset: none.",
        examples=["daily"],
    )
