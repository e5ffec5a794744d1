"""What the front door's functions return, beyond the library's own results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.events.record import EventRecord
from streamdas.shown import Shown, Waveforms
from streamdas.site.hv.joint import JointInversion
from streamdas.site.inversion import Inversion
from streamdas.site.picks import NoResult
from streamdas.site.profile import Profile
from streamdas.times import iso

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class _Several(Shown, Sequence[_Item], Generic[_Item]):
    items: tuple[_Item, ...]

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[_Item]:
        return iter(self.items)

    def __getitem__(self, index: Any) -> Any:
        return self.items[index]


@dataclass(frozen=True, eq=False)
class ByEvent(_Several[_Item]):
    """A sequence with a result for each earthquake, in order of time."""

    onsets_ns: tuple[int, ...]

    def _in_brief(self) -> str:
        if not self.items:
            return "no earthquake"
        first, last = iso(self.onsets_ns[0]), iso(self.onsets_ns[-1])
        when = f"at {first}" if len(self) == 1 else f"from {first} to {last}"
        return f"{len(self)} {type(self.items[0]).__name__} {when}"


@dataclass(frozen=True, eq=False)
class Earthquakes(ByEvent[EventRecord]):
    """A sequence of the records of those that were detected."""

    n_channels: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class ByPlace(_Several[_Item | NoResult]):
    """A sequence with a result for each place, or a `NoResult` that says why not."""

    distances_m: tuple[float, ...]

    def nearest(self, distance_m: float) -> _Item | NoResult:
        """The result of the place nearest to a distance along the fibre, in metres."""
        return self.items[int(np.abs(np.subtract(self.distances_m, distance_m)).argmin())]

    def _in_brief(self) -> str:
        reasons = [one.reason for one in self.items if isinstance(one, NoResult)]
        text = f"results at {len(self) - len(reasons)} of {len(self)} places"
        return text + (
            f" (elsewhere, as a rule: {max(reasons, key=reasons.count)})" if reasons else ""
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class AcfDvv(Shown):
    """One earthquake's `[band, channel]` dv/v. It is NaN wherever `unknown` gives a reason."""

    time_ns: int
    band_lows_hz: NDArray[np.float64]
    distance_m: NDArray[np.float64]
    dvv_percent: NDArray[np.float32]
    dvv_std_percent: NDArray[np.float32]
    correlation: NDArray[np.float32]
    peak_strain: NDArray[np.float32]
    """In unknown units if the data is uncalibrated."""
    n_references: NDArray[np.uint8]
    unknown: NDArray[np.uint8]


@dataclass(frozen=True, kw_only=True, eq=False)
class SiteModel(Shown):
    """The ground at one place."""

    profile: Profile
    inversion: Inversion
    joint: JointInversion | None = None
    """With the fit to H/V, if that was inverted too."""

    def _in_brief(self) -> str:
        return self.profile._in_brief()


@dataclass(frozen=True, kw_only=True, eq=False)
class ParticleVelocity(Waveforms):
    """The ground's velocity along the fibre. It is no `Block`, since those are strain rate."""

    data: NDArray[np.float32]
    """`[time, channel]`: m/s towards greater distance, if `strain_rate.calibrated`."""
    strain_rate: Block
    """What it was made from, with its times and distances."""

    def _in_brief(self) -> str:
        return self.strain_rate._in_brief()
