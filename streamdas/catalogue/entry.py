"""One earthquake in a catalogue."""

from dataclasses import dataclass

from streamdas.errors import ConfigError

_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "depth_km": (-10, 800),
    "magnitude": (-6, 9.8),
    "stated_distance_km": (0, 20_040),
}


@dataclass(frozen=True, kw_only=True)
class CatalogueEntry:
    """An earthquake as a catalogue gives it. What the catalogue leaves out is None.

    Parameters
    ----------
    catalogue_id : str
        The catalogue's own id.
    origin_ns : int
        The origin time, in UTC nanoseconds since 1970.
    latitude, longitude : float, optional
        The epicentre, in degrees.
    depth_km, magnitude, magnitude_type, place, kind : optional
        As stated. `kind` is a word such as "earthquake" or "quarry blast".
    stated_distance_km : float, optional
        The epicentral distance from the cable, which stands in for a missing geometry.

    Examples
    --------
    >>> CatalogueEntry(catalogue_id="nn01", origin_ns=0, magnitude=4.3, place="Hawthorne").name
    'M4.3 Hawthorne (nn01)'
    """

    catalogue_id: str
    origin_ns: int
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    place: str | None = None
    kind: str | None = None
    stated_distance_km: float | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise ConfigError(f"{name} is {value:g}, which is not from {least} to {most}")
        if (self.latitude is None) != (self.longitude is None):
            raise ConfigError("it has a latitude or a longitude, but not both")

    @property
    def name(self) -> str:
        """For alerts and reports."""
        size = None if self.magnitude is None else f"M{self.magnitude:.1f}"
        kind = (
            None if (self.kind or "earthquake").lower().rstrip(".") == "earthquake" else self.kind
        )
        words = " ".join(filter(None, [size, kind, self.place]))
        name = f"{words} ({self.catalogue_id})" if words else self.catalogue_id
        return "".join(filter(str.isprintable, name))  # it is shown on terminals
