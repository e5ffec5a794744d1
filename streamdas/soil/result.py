"""What one earthquake did to the soil along the cable."""

from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.shown import Shown
from streamdas.times import iso

Doubles = NDArray[np.float64]
NOTHING_YET = "learning: no weak earthquake is on record, so a strong one has only its own coda"


class SoilVerdict(IntEnum):
    """What can be said of a place. The numbers are stored: only ever append."""

    UNKNOWN = 0
    HELD = 1
    POSSIBLE = 2
    SOFTENED = 3


class Basis(IntFlag):
    """What a place was measured against. The numbers are stored."""

    EVENTS = 1
    CODA = 2
    NOISE = 4
    LATER_EVENTS = 8

    @property
    def text(self) -> str:
        names = {1: "earlier events", 2: "own coda", 4: "noise before", 8: "later events"}
        return " + ".join(name for flag, name in names.items() if self & flag)


def _absent() -> Any:
    return np.zeros(0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Softening(Shown):
    """What `measure` finds: one value for each place of 25 m. NaN is unknown.

    Attributes
    ----------
    time_ns
        The earthquake's onset, in UTC nanoseconds since 1970.
    library_id
        The set of references that it was measured against.
    distance_m
        The middle of each place, in metres along the fibre.
    dvv_std_percent, state_std_percent, noise_std_percent
        One standard deviation of each of those values, in percentage points.

    Examples
    --------
    >>> from streamdas import Block, Layout, Settings
    >>> from streamdas.events import EventRecord
    >>> from streamdas.soil.library import Library
    >>> from streamdas.soil.summary import summarise
    >>> layout = Layout.regular(10, 10.0)
    >>> block = Block(data=np.zeros((3000, 10)), start_ns=0, rate_hz=100, layout=layout)
    >>> summary = summarise(EventRecord(block=block, onset_ns=10**10))
    >>> measure(summary, Library(layout, Settings())).verdict.tolist()  # unknown, and not held
    [0, 0, 0, 0]
    """

    time_ns: int
    library_id: str
    distance_m: Doubles
    dvv_percent: Doubles
    """In the strongest 10 s, or eight site periods, against the ground just before."""
    dvv_std_percent: Doubles
    peak_strain: Doubles
    """Unknown if the data are uncalibrated, and a lower bound where they clipped."""
    reference_strain: Doubles
    """The peak strain that three in four of the references stay under."""
    shaking_ratio: Doubles
    """The one over the other, which needs no calibration."""
    references: NDArray[np.int64]
    """How many weak events this one was measured against."""
    unknown: NDArray[np.uint8]
    """An `Unknown`: why there is no dv/v."""
    verdict: NDArray[np.uint8] = field(default_factory=_absent)
    """A `SoilVerdict`."""
    basis: NDArray[np.uint8] = field(default_factory=_absent)
    """A `Basis`."""
    chance_std_percent: Doubles = field(default_factory=_absent)
    """The deviation that decides whether there was a drop at all. `dvv_std_percent` also allows
    for errors that grow with the drop."""
    detectable_percent: Doubles = field(default_factory=_absent)
    """The smallest drop that would have counted as softened, as a positive number."""
    f0_hz: Doubles = field(default_factory=_absent)
    """The soil's fundamental resonance at small strain."""
    pooled_m: Doubles = field(default_factory=_absent)
    """The length of cable behind the value."""
    noise_ratio: Doubles = field(default_factory=_absent)
    """The strongest shaking over the noise before it."""
    state_percent: Doubles = field(default_factory=_absent)
    """The ground as the earthquake left it, against its long-term baseline."""
    state_std_percent: Doubles = field(default_factory=_absent)
    noise_percent: Doubles = field(default_factory=_absent)
    """The same just before it, from the noise, where that has been shown to carry the resonance."""
    noise_std_percent: Doubles = field(default_factory=_absent)
    baseline_is_sound: NDArray[np.bool_] = field(default_factory=_absent)
    """False where it rests on events from a recovery, so that no state shows the ground healed."""
    baseline_ns: int = 0
    """When that baseline was begun. States of two baselines cannot be compared."""
    sightings: Doubles = field(default_factory=_absent)
    """`[place, field]`: what a `Library` learns of the ground from this result."""

    def __post_init__(self) -> None:
        """The first release made none of the fields that have a default."""
        places = len(self.distance_m)
        defaults = dict.fromkeys(_NAN_BY_DEFAULT, np.full(places, np.nan)) | {
            "verdict": np.zeros(places, np.uint8),
            "basis": np.where(self.unknown, 0, Basis.EVENTS).astype(np.uint8),
            "baseline_is_sound": np.ones(places, bool),
            "chance_std_percent": self.dvv_std_percent,
        }
        for name, values in defaults.items():
            if len(getattr(self, name)) != places:
                object.__setattr__(self, name, values.copy())

    def _in_brief(self) -> str:
        counts = (
            f"{(self.verdict == one).sum()} {one.name.lower()}" for one in reversed(SoilVerdict)
        )
        known = self.dvv_percent[np.isfinite(self.dvv_percent)]
        span = f"; dv/v {known.min():.1f} to {known.max():.1f} %" if len(known) else ""
        return f"{iso(self.time_ns)}, places: {', '.join(counts)}{span}"


_NAN_BY_DEFAULT = (
    "detectable_percent",
    "f0_hz",
    "pooled_m",
    "noise_ratio",
    "noise_percent",
    "noise_std_percent",
    "state_percent",
    "state_std_percent",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class SoilEvidence(Shown):
    """What one place's verdict rests on. NaN is unknown.

    Spectra are natural logarithms of amplitude, less the smooth trend of source and path.
    """

    distance_m: float
    frequency_hz: Doubles
    strong: Doubles
    """The earthquake's spectrum while it shook hardest."""
    coda: Doubles
    reference: Doubles
    """The resonances that were looked for, as they were just before the earthquake."""
    trial_percent: Doubles
    fit: Doubles
    """The log likelihood of each trial dv/v, from its top. Two deviations are 2 under the top."""
    after_onset_s: Doubles
    course_percent: Doubles
    """dv/v in a window around each of those times."""
    course_std_percent: Doubles
