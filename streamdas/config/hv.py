"""Settings of H/V."""

from itertools import pairwise
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, model_validator

from streamdas.config.cable import Range
from streamdas.config.section import Band, Section


class HvSettings(Section):
    """H/V along the cable, with the vertical motion from one seismometer.

    Examples
    --------
    >>> HvSettings(window_s=120.0).window_s
    120.0
    """

    seismometer: str | None = Field(
        default=None,
        min_length=1,
        description="A miniSEED file, a folder of them, or seedlink://HOST:PORT. "
        "Unset: there is no H/V.",
        examples=["seismometer"],
    )
    channel: str = Field(
        default="*.*.*.??Z",
        pattern=r"^[\w*?-]+\.[\w*?-]+\.[\w*?-]*\.[\w*?]+$",
        description="Its vertical, as NETWORK.STATION.LOCATION.CHANNEL. With files, * and ? may "
        "be used as long as one channel matches.",
    )
    response: Path | None = Field(
        default=None,
        description="Its response, as StationXML, RESP or dataless SEED.",
        examples=["station.xml"],
    )
    counts_per_m_s: float | None = Field(
        default=None,
        gt=0,
        description="In place of response, for a seismometer that is flat in velocity over "
        "band_hz.",
        examples=[6.0e8],
    )
    range_m: Range | None = Field(
        default=None,
        description="The stretch of fibre near enough to share the seismometer's vertical motion. "
        "Unset: all of it.",
        examples=[[0.0, 800.0]],
    )
    dispersion: tuple[tuple[PositiveFloat, PositiveFloat], ...] = Field(
        default=(),
        description="[Hz, m/s] on a fundamental Rayleigh curve that turns strain into velocity. "
        "Empty: the curves measured along the cable.",
        examples=[[[1.0, 900.0], [3.0, 520.0], [10.0, 330.0]]],
    )
    band_hz: Band = Field(default=(0.3, 20.0), description="The frequencies of the curves.")
    window_s: float = Field(
        default=60.0, ge=5, le=600, description="One window: at least ten periods of f0."
    )
    windows: int = Field(
        default=60, ge=3, le=720, description="A curve is the mean of this many, the latest."
    )
    smoothing: float = Field(
        default=40.0, ge=10, le=80, description="The Konno-Ohmachi constant. Less is smoother."
    )
    wait_s: float = Field(
        default=3600.0,
        ge=0,
        le=86400,
        description="How long a window of the cable waits for the seismometer's data.",
    )

    @property
    def seedlink(self) -> tuple[str, int] | None:
        """The server's host and port, if the seismometer is one."""
        if "://" not in (self.seismometer or ""):
            return None
        url = urlsplit(self.seismometer or "")
        if url.scheme != "seedlink" or not url.hostname or url.path.strip("/"):
            raise ValueError("seismometer must be a file, a folder or seedlink://HOST:PORT")
        return url.hostname, url.port or 18000

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.seismometer and (self.response is None) == (self.counts_per_m_s is None):
            raise ValueError("a seismometer needs either response or counts_per_m_s")
        if self.seedlink and set(self.channel) & set("*?"):
            raise ValueError('SeedLink needs channel in full, such as "GE.APE..HHZ"')
        if self.band_hz[0] * self.window_s < 5:
            raise ValueError(f"band_hz must start at 5 / window_s, {5 / self.window_s:g}, or above")
        if self.band_hz[1] < 2 * self.band_hz[0]:
            raise ValueError("band_hz must span an octave or more")
        if any(low[0] >= high[0] for low, high in pairwise(self.dispersion)):
            raise ValueError("dispersion must be in order of rising frequency")
        return self
