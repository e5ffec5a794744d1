"""Settings that make the cable look like a network of stations."""

from typing import Self

from pydantic import Field, model_validator

from streamdas.config.section import Section

_LOCATION = r"^[A-Z0-9]{0,2}$"
_LONGEST_STACK_M = 200.0


class StationSettings(Section):
    """One virtual station.

    Examples
    --------
    >>> StationSettings(distance_m=420, code="DAM1").distance_m
    420.0
    """

    distance_m: float = Field(description="Where it is along the fibre.")
    code: str | None = Field(
        default=None,
        pattern=r"^[A-Z0-9]{1,5}$",
        description="Unset: the number of the nearest channel, as in 00042.",
    )
    stack_m: float | None = Field(
        default=None, ge=0, le=_LONGEST_STACK_M, description="Unset: observatory.stack_m."
    )


class ObservatorySettings(Section):
    """Virtual stations, their FDSN codes, and the SeedLink server.

    Examples
    --------
    >>> ObservatorySettings(every_m=250).has_stations
    True
    """

    network: str = Field(
        default="XX",
        pattern=r"^[A-Z0-9]{1,2}$",
        description="The FDSN network code. XX is for data that is not to be distributed.",
    )
    location: str = Field(
        default="", pattern=_LOCATION, description="The location code of a single channel."
    )
    stack_location: str = Field(
        default="ST", pattern=_LOCATION, description="The location code of a stack of channels."
    )
    every_m: float | None = Field(
        default=None,
        gt=0,
        description="A station at each multiple of this distance along the fibre.",
        examples=[250.0],
    )
    stack_m: float = Field(
        default=0.0,
        ge=0,
        le=_LONGEST_STACK_M,
        description="A station is the mean of the channels in this length. 0: the nearest one.",
    )
    stations: tuple[StationSettings, ...] = Field(
        default=(),
        description="Stations at places of your choice.",
        examples=[[{"distance_m": 420.0, "code": "DAM1"}]],
    )
    seedlink: bool = Field(default=False, description="Serve the stations over SeedLink.")
    seedlink_host: str = Field(
        default="127.0.0.1",
        min_length=1,
        description="The address that it binds. SeedLink has no password: whoever can reach it "
        "gets the data.",
    )
    seedlink_port: int = Field(
        default=18000, ge=0, le=65535, description="0 takes a free one, and logs it."
    )
    max_clients: int = Field(default=32, ge=1, le=500, description="SeedLink clients at once.")
    buffer_gb: float = Field(
        default=1.0,
        gt=0,
        le=4,
        description="Disk for recent packets, from which clients resume. It takes at most a "
        "tenth of retention.max_gb.",
    )
    sds: bool = Field(
        default=False,
        description="Keep the stations as an SDS archive in the store's folder sds. Its oldest "
        "days give way to [retention].",
    )
    agency: str | None = Field(
        default=None,
        min_length=1,
        max_length=64,
        pattern=r"^[^\x00-\x1f]+$",
        description="Who runs the cable, for StationXML, QuakeML and DAS metadata.",
        examples=["Example Observatory"],
    )
    email: str | None = Field(
        default=None,
        pattern=r"^[^@\s]+@[^@\s]+$",
        description="Their address, for DAS metadata.",
        examples=["das@example.org"],
    )
    country: str | None = Field(
        default=None,
        pattern=r"^[A-Z]{3}$",
        description="The cable's, as ISO 3166's three letters, for DAS metadata.",
        examples=["ESP"],
    )

    @property
    def has_stations(self) -> bool:
        return self.every_m is not None or bool(self.stations)

    @property
    def is_continuous(self) -> bool:
        """Whether the stations' samples are kept as they come."""
        return self.seedlink or self.sds

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        if self.is_continuous and not self.has_stations:
            raise ValueError("seedlink and sds need stations: set every_m, or list some")
        codes = [one.code for one in self.stations if one.code]
        if twice := sorted({code for code in codes if codes.count(code) > 1}):
            raise ValueError(f"two stations have the code {twice[0]}")
        if self.location == self.stack_location:
            raise ValueError("stack_location must differ from location")
        return self
