"""Settings for reading the interrogator."""

from typing import Literal

from pydantic import Field

from streamdas.config.section import Section

Quantity = Literal["strain_rate", "strain", "velocity"]


class SourceSettings(Section):
    """How the interrogator's samples become strain rate.

    Examples
    --------
    >>> SourceSettings(scale=1e-9).scale
    1e-09
    """

    quantity: Quantity | None = Field(
        default=None,
        description="What the samples are: strain_rate, strain or velocity. Unset: as the source "
        "says, else strain_rate.",
        examples=["strain_rate"],
    )
    scale: float | None = Field(
        default=None,
        gt=0,
        description="Turns one unit of the samples into 1/s, strain or m/s, in place of the "
        "source's own scale. Unset and unknown: the data is marked uncalibrated.",
        examples=[1e-9],
    )
    clip_level: float | None = Field(
        default=None,
        gt=0,
        description="Where the interrogator saturates or wraps, in the samples' own units. "
        "Unset: the integer type's limit, and the shape of the waveform.",
        examples=[3.14159],
    )
    gauge_length_m: float | None = Field(
        default=None,
        gt=0,
        description="In place of the source's own gauge length.",
        examples=[10.0],
    )
    channel_spacing_m: float | None = Field(
        default=None,
        gt=0,
        le=1e6,
        description="Metres from one channel number to the next, for sources that give no "
        "distances: miniSEED, SEG-Y, arrays with a channel axis, and optasense:// with no pitch.",
        examples=[2.0],
    )
    dataset: str | None = Field(
        default=None,
        min_length=1,
        description="The array or zone to read, in files that hold several.",
        examples=["data"],
    )
    axes: Literal["time,channel", "channel,time"] | None = Field(
        default=None,
        description="The order of a bare array's axes, if the file does not show it.",
        examples=["time,channel"],
    )
    sample_rate_hz: float | None = Field(
        default=None,
        gt=0,
        description="The rate of bare arrays, and of SEG-Y in place of its headers' own.",
        examples=[1000.0],
    )
    time_in_name: str | None = Field(
        default=None,
        pattern=r"^([^%]|%[YymdjHMSfz])*%[Yy]([^%]|%[YymdjHMSfz])*$",
        description="How the names of bare arrays and SEG-Y files give their start, with "
        "strptime's %Y %y %m %d %j %H %M %S %f %z; UTC unless it has %z. Unset: year to second, "
        "in that order.",
        examples=["%Y%m%d_%H%M%S"],
    )
    working_rate_hz: float = Field(
        default=100.0,
        ge=20,
        description="Input is decimated by the largest whole factor that keeps this rate.",
    )
    asn_region_start: Literal["channel", "decimated"] = Field(
        default="channel",
        description="Where an ASN region starts: channel is roiStart*dx (older firmware), "
        "decimated is (roiStart // roiDec)*dx (firmware of 2025).",
    )
    febus_time: Literal["start", "centre"] = Field(
        default="start",
        description="The moment of a Febus block that its time marks, if it states no time origin.",
    )
    optasense_order: Literal["time", "channel"] = Field(
        default="time",
        description="In an OptaSense packet of several time samples: time is [time][channel], "
        "channel is [channel][time].",
    )
    settle_s: float = Field(
        default=2.0,
        ge=0,
        description="A file in a watched folder is read once unchanged for this long.",
    )
    reconnect_s: float = Field(
        default=10.0,
        gt=0,
        description="A live source that sends no data for this long is connected to again.",
    )
