"""What the detector remembers of recent arrivals. Time is counted in ticks."""

from dataclasses import dataclass

from pydantic import BaseModel

from streamdas.events.detection.coherence import Size, Trigger
from streamdas.events.detection.phases import Verdict


@dataclass(kw_only=True)
class Pick:
    """An arrival at one aperture."""

    trigger: Trigger
    tick: int
    in_coda: bool
    is_held: bool
    """Whether it came while a large or long earthquake was still under way."""
    may_be_beat: bool
    level_before: float
    peak: float = 0.0
    peak_tick: int = 0
    decay_s: float | None = None
    size: Size | None = None

    @property
    def onset(self) -> int:
        return self.tick - self.trigger.ticks_ago


@dataclass(kw_only=True)
class Front:
    """An arrival on its way along the cable. It is judged by its first pick."""

    picks: list[Pick]
    verdict: Verdict | None = None


@dataclass(kw_only=True)
class Coda:
    """The shaking of one aperture, in one band."""

    band: int
    level_before: float
    since: int


class TrackedEvent(BaseModel):
    onset: int
    last_rise: int
    has_s: bool = False
    next_onset: int | None = None
    cells: set[int] = set()
    last_look: int | None = None
    """When its record was last due for an early look."""
    is_sure: bool = False
    """Whether an arrival has won a vote by a wide margin."""
    is_clear: bool = False
    cut: str | None = None


class State(BaseModel):
    events: list[TrackedEvent] = []
    """The open ones."""
    fronts: list[Front] = []
    codas: dict[int, Coda] = {}
    passed: dict[int, int] = {}
    """The last tick at which each aperture passed the test."""
    doubtful: dict[int, int] = {}
    """By aperture: the last onset that may have been a knock, or else a weak P."""
