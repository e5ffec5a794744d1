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
