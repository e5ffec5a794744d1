"""The weak, clean earthquakes that others are measured against.

    library = Library(layout, settings)            # or Library.restore(layout, settings, state)
    softening = measure(summary, library)
    weak_and_clean = library.offer(event_id, summary, softening)

At each place, a strong event stays out (see `strength`). If it may have left the ground softened,
so does all that follows within `recovery_days`, and after that whatever still reads as softened.
When weaker events show that a member was strong, it leaves, and takes such followers with it.
Where that leaves too few, weak followers stand in: their resonances serve, whatever their state.
"""

import hashlib
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays, nested, part
from streamdas.cable import PLACE_M, Layout
from streamdas.config import Settings
from streamdas.dsp.statistics import nan_quantile
from streamdas.soil.baseline import Baseline
from streamdas.soil.history import History, Sighting
from streamdas.soil.result import Softening
from streamdas.soil.strength import LASTING_FACTOR, is_softened, needs_recovery, strength
from streamdas.soil.summary import Summary, widened
from streamdas.unknown import Unknown

__all__ = ["Library"]

_REMEMBERED_OFFERS = 1000
_NEVER_NS = -(2**62)
_DAY_NS = 86_400 * 10**9
_LONGEST_RECOVERIES = 10  # A drop that outlasts as many is the ground's new state.
_EVENT_ARRAYS = (
    "event_ids",
    "onset_ns",
    "peak",
    "clean",
    "weak",
    "shift",
    "log_amplitude",
    "seconds",
)
_ASSUMED_STD = 0.015  # of a member whose state was not measured, and is taken as the baseline
_WORTH_ALIGNING = 0.012


class Library:
    """At most `dvv.max_references` recent events, each of them used only where it qualifies.

    It also follows the ground's lasting state, from every event that it is offered.

    Parameters
    ----------
    layout
        The cable's channels.
    settings
        Of which `softening`, `alerts` and the numbers of references in `dvv` count.

    Examples
    --------
    >>> from streamdas import Layout, Settings
    >>> library = Library(Layout.regular(10, 10.0), Settings())
    >>> library.event_ids, len(library.distance_m)
    ([], 4)
    """

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.settings = settings
        self._edges = layout.groups(PLACE_M)
        self.distance_m = layout.centres_m(self._edges)
        places = len(self.distance_m)
        self._state: Arrays = {
            "event_ids": np.zeros(0, "S1"),
            "onset_ns": np.zeros(0, np.int64),
            "peak": np.zeros((0, places), np.float32),
            "clean": np.zeros((0, places), bool),
            "weak": np.zeros((0, places), bool),
            "shift": np.zeros((0, places), np.float32),
            "log_amplitude": widened(np.zeros((0, places, 0), np.float16)),
            "seconds": widened(np.zeros((0, places, 0), np.float16)),
            "usual_peak": np.full(places, np.nan, np.float32),
            "last_strong_ns": np.full(places, _NEVER_NS, np.int64),
            "offered": np.zeros(0, "S1"),
            "baseline_ns": np.array(0),
        }
        self.history = History(places)
        self._latest: tuple[object, Baseline] | None = None

    def save(self) -> Arrays:
        """The whole state. Ids are UTF-8 bytes."""
        state = {name: array.copy() for name, array in self._state.items()}
        return state | nested("history", self.history.save())

    @classmethod
    def restore(cls, layout: Layout, settings: Settings, state: Arrays) -> Self:
        library = cls(layout, settings)
        library.check_places(len(state["usual_peak"]))
        if "shift" not in state:  # of the first release
            state = state | {name: widened(state[name]) for name in ("log_amplitude", "seconds")}
            state |= {"weak": state["clean"], "shift": np.zeros_like(state["peak"])}
        library._state = {
            name: np.array(state.get(name, was)) for name, was in library._state.items()
        }
        if history := part("history", state):
            library.history = History(len(library.distance_m), history)
        else:
            for onset_ns, clean in zip(state["onset_ns"], state["clean"], strict=True):
                library._note_state(int(onset_ns), None, clean)
        return library

    @property
    def library_id(self) -> str:
        """Changes whenever a measurement could."""
        return self._id

    @property
    def baseline_ns(self) -> int:
        """The onset of its first reference. What softened before that cannot be seen to heal."""
        return int(self._state["baseline_ns"])

    @cached_property
    def _id(self) -> str:
        digest = hashlib.sha256("\n".join(self.event_ids).encode())
        usable = self._serving
        held = usable.any(axis=1)
        digest.update(usable[held].tobytes())
        for name in ("peak", "log_amplitude", "seconds"):
            for event in np.flatnonzero(held):
                digest.update(self._state[name][event].tobytes())
        return digest.hexdigest()[:12]

    @property
    def event_ids(self) -> list[str]:
        """The events that serve as a reference somewhere."""
        return [name.decode() for name in self._state["event_ids"][self._serving.any(axis=1)]]

    def channels_of(self, event_id: str) -> NDArray[np.bool_]:
        """The channels at which an event is a reference now. Later offers can take some away."""
        usable = self._usable[self._state["event_ids"] == event_id.encode()].any(axis=0)
        return np.repeat(usable, np.diff(self._edges))

    def members(self, summary: Summary) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """What to measure an event against, which is never itself.

        Log amplitudes, seconds and peaks, `[event, place, ...]`: 0 s and NaN where not used.
        """
        self.check_places(len(summary.distance_m))
        return self._members(summary.onset_ns)

    def is_sound(self, onset_ns: int) -> NDArray[np.bool_]:
        """Where some reference, but for the event of that onset, is from outside any recovery."""
        return np.asarray(self._usable[self._state["onset_ns"] != onset_ns].any(axis=0))

    def baseline(self, onset_ns: int, *, stacked: bool = True) -> Baseline:
        """What the event of that onset is measured against. Asking ahead of it saves the wait."""
        others, usable = self._others(onset_ns)
        key = (self._state["event_ids"][others].tolist(), usable.tobytes())
        if self._latest is not None and self._latest[0] == key:
            baseline = self._latest[1]
        else:
            peaks = np.where(usable, self._state["peak"][others], np.nan)
            baseline = Baseline(peaks, self.distance_m, self.settings)
        if stacked and baseline.reference is None and len(others):
            self._latest = None  # frees its memory first
            baseline.stack(*self._members(onset_ns)[:2], self._state["shift"][others])
            self._latest = key, baseline
        return baseline

    def offer(
        self, event_id: str, summary: Summary, softening: Softening | None = None
    ) -> NDArray[np.bool_]:
        """Take in an event where it is weak and clean, and return those channels.

        Offer every event, the strong ones above all, and in order of time. Its `softening` keeps
        out one that softened the ground without being strong. A second offer changes nothing.
        """
        self.check_places(len(summary.distance_m))
        state, name = self._state, event_id.encode()
        if name not in state["offered"] and name not in state["event_ids"]:
            state["offered"] = np.append(state["offered"], name)[-_REMEMBERED_OFFERS:]
            self._note_recovery(summary, softening)
            recoveries = (summary.onset_ns - state["last_strong_ns"]) // self._recovery_ns
            recovered = recoveries >= 1
            if softening is not None:
                recovered &= ~is_softened(softening) | (recoveries >= _LONGEST_RECOVERIES)
            weak = (summary.unknown == Unknown.NO) & (summary.peak > 0) & summary.fit_for_reference
            weak &= ~(strength(summary.peak, state["usual_peak"], self.settings) > 1)
            weak &= state["last_strong_ns"] != summary.onset_ns
            if softening is not None:
                weak &= softening.unknown != Unknown.P_WAVE
            if weak.any() and not self.baseline_ns and not self.event_ids:
                state["baseline_ns"] = np.array(summary.onset_ns)
            shift = self._note_state(summary.onset_ns, softening, weak)
            row = (name, summary.onset_ns, summary.peak, weak & recovered, weak, shift)
            row_and_spectra = (*row, summary.log_amplitude, summary.seconds)
            for key, value in zip(_EVENT_ARRAYS, row_and_spectra, strict=True):
                state[key] = np.concatenate(
                    [
                        state[key],
                        np.asarray(value, state[key].dtype if key == "shift" else None)[None],
                    ]
                )
            self._settle()
            self._trim()
            for outdated in ("_usable", "_serving", "_id"):
                vars(self).pop(outdated, None)
        return self.channels_of(event_id)

    def witness(self, summary: Summary, softening: Softening | None = None) -> None:
        """Only note the ground's state, and where it must now recover, as a pinned library does."""
        self._note_recovery(summary, softening)
        self._note_state(summary.onset_ns, softening, np.zeros(len(self.distance_m), bool))

    def _note_state(
        self, onset_ns: int, softening: Softening | None, joins: NDArray[np.bool_]
    ) -> NDArray[Any]:
        """Gives the shift by which a new member must be moved back to the baseline."""
        seen = Sighting.blank(len(joins))
        if softening is not None and softening.sightings.size:
            seen = Sighting(**dict(zip(vars(seen), softening.sightings.T.copy(), strict=True)))
        assumed = joins & np.isnan(seen.state) & ~self.history.outlook(onset_ns).seen
        if softening is None:
            assumed = joins
        seen.state[assumed], seen.state_std[assumed] = 0, _ASSUMED_STD
        self.history.add(onset_ns, seen)
        now = self.history.outlook(onset_ns, including=True)
        return now.shift**3 / (now.shift**2 + now.std**2 + _WORTH_ALIGNING**2)

    def _note_recovery(self, summary: Summary, softening: Softening | None) -> None:
        lasting = needs_recovery(summary, softening, self._state["usual_peak"], self.settings)
        self._note_strong(lasting[None], [summary.onset_ns])

    @property
    def _recovery_ns(self) -> int:
        # At least 1, so that the strong event itself stays out.
        return max(round(self.settings.softening.recovery_days * _DAY_NS), 1)

    def check_places(self, places: int) -> None:
        if places != len(self.distance_m):
            raise ValueError(f"this library has {len(self.distance_m)} places, not {places}")

    def _note_strong(self, strong: NDArray[np.bool_], onsets_ns: Any) -> None:
        latest_ns = np.where(strong, np.asarray(onsets_ns)[:, None], _NEVER_NS).max(axis=0)
        self._state["last_strong_ns"] = np.maximum(self._state["last_strong_ns"], latest_ns)

    def _judge(self) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """`[event, place]`: the strength beside the others held, and fitness as a reference."""
        state = self._state
        if not len(state["clean"]):
            return state["peak"], state["clean"]
        peaks = np.sort(np.where(state["weak"], state["peak"], np.nan), axis=0)
        lower_middle = np.maximum(state["weak"].sum(axis=0) - 1, 0) // 2
        usual = np.take_along_axis(peaks, lower_middle[None], 0)
        size = strength(state["peak"], usual, self.settings)
        since_ns = state["onset_ns"][:, None] - state["onset_ns"]
        follows = (since_ns >= 0) & (since_ns < self._recovery_ns)
        return size, state["clean"] & ~(size > 1) & ~(follows @ (size > LASTING_FACTOR))

    @cached_property
    def _usable(self) -> NDArray[np.bool_]:
        return self._judge()[1]

    @cached_property
    def _serving(self) -> NDArray[np.bool_]:
        size, usable = self._judge()
        few = usable.sum(axis=0) < self.settings.dvv.min_references
        return np.asarray(usable | (few & self._state["weak"] & ~(size > 1)))

    def _others(self, onset_ns: int) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """The events that serve, but for this one, and the places at which they do."""
        usable = self._serving
        others = np.flatnonzero(usable.any(axis=1) & (self._state["onset_ns"] != onset_ns))
        return others, usable[others]

    def _members(self, onset_ns: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        state, (others, usable) = self._state, self._others(onset_ns)
        log_amplitude, seconds = np.empty((2, len(others), *state["seconds"].shape[1:]), np.float32)
        for at, event in enumerate(others):
            log_amplitude[at], seconds[at] = state["log_amplitude"][event], state["seconds"][event]
            seconds[at, ~usable[at]] = 0
        return log_amplitude, seconds, np.where(usable, state["peak"][others], np.nan)

    def _settle(self) -> None:
        """Make the judgement final where there are enough events to tell what is usual."""
        state, (size, usable) = self._state, self._judge()
        settled = state["weak"].sum(axis=0) >= self.settings.dvv.min_references
        self._note_strong((size > LASTING_FACTOR) & settled, state["onset_ns"])
        usual = nan_quantile(np.where(state["weak"] & ~(size > 1), state["peak"], np.nan).T, 0.5)
        state["usual_peak"] = np.where(settled, usual, state["usual_peak"])
        state["clean"] = np.where(settled, usable, state["clean"])
        state["weak"] &= ~(settled & (size > 1))

    def _trim(self) -> None:
        """Drop the oldest events, but last those that serve where references are few."""
        state, dvv = self._state, self.settings.dvv
        # Until the usual size is known, even a spoilt event may turn out to have been strong.
        standing_in = state["weak"] & (state["clean"].sum(axis=0) < dvv.min_references)
        serving = state["clean"] | standing_in
        keep = np.array(serving.any(axis=1) | np.isnan(state["usual_peak"]).all())
        while keep.sum() > dvv.max_references:
            clean = state["clean"] & keep[:, None]
            scarce = clean.sum(axis=0) <= max(dvv.min_references, dvv.max_references // 2)
            need = np.where(serving.any(axis=1), (clean & scarce).sum(axis=1), -1)
            order = np.lexsort((state["onset_ns"], need))
            keep[order[keep[order]][0]] = False
        for name in _EVENT_ARRAYS:
            state[name] = state[name][keep]
