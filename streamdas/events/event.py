"""An earthquake as the catalogue lists it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """A row of the catalogue."""

    event_id: str
    onset_ns: int
    epoch_id: str
    n_channels: int
    status: str
    peak_strain: float | None
    clipped: bool | None
    notes: dict[str, str]
    """For each product that is missing, why."""
    review: str = "automatic"
    """Or confirmed, or rejected."""
    rejected_as: str | None = None
    merged_into: str | None = None
    origin: str = "detected"
    """Or added by a person, or imported as a cut-out."""
    source_file: str | None = None
    catalogue_id: str | None = None
    magnitude: float | None = None
    distance_km: float | None = None
    """From the epicentre to the middle of the cable."""
    earthquake: str | None = None
    """What a catalogue calls it, in words."""
    release: str | None = None
    """The release that made its results. With `settings_id`, unknown for those of format 1."""
    settings_id: str | None = None

    @property
    def is_rejected(self) -> bool:
        return self.review == "rejected"
