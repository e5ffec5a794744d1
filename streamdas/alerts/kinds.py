"""What raises, escalates and resolves each kind of alert. docs/reference/alerts.md follows it."""

from dataclasses import dataclass
from enum import Enum, auto


class Ending(Enum):
    """The sort of evidence that resolves a kind. Without it, only a person can."""

    RECOVERY = auto()
    """A later measurement of the ground under the alert, against the same baseline."""
    QUIET = auto()
    """The detector has watched the following data, and found no more of it."""
    ANALYSIS = auto()
    """Each of its earthquakes has been analysed after all."""
    ALL_CLEAR = auto()
    """Whoever watches the condition has seen it to be good."""


@dataclass(frozen=True)
class Kind:
    """Every kind escalates when its severity rises, and when its stretch of cable grows.

    Those that end by an all-clear describe the present, so they follow their latest finding. The
    others add up what earthquakes did, so they keep their worst.
    """

    name: str
    ending: Ending
    raised_when: str
    resolved_when: str
    superseded_by: str | None = None
    """A kind that says more of the same stretch, and so takes this one's place."""
    by_wall_clock: bool = False


_RECOVERED = "A later measurement finds the ground back at its baseline"
_CALM = "The detector has seen no more of it for two minutes, or for an hour during a sequence"

KINDS = {
    kind.name: kind
    for kind in (
        Kind("nonlinear_soil", Ending.RECOVERY, "Shaking has softened the soil", _RECOVERED),
        Kind(
            "possible_softening",
            Ending.RECOVERY,
            "The soil may have softened, but the measurement leaves doubt",
            _RECOVERED,
            superseded_by="nonlinear_soil",
        ),
        Kind(
            "soil_unknown",
            Ending.RECOVERY,
            "The ground was strongly shaken, and its softening could not be measured",
            _RECOVERED,
            superseded_by="nonlinear_soil",
        ),
        Kind("strong_shaking", Ending.QUIET, "Peak strain passes a threshold", _CALM),
        Kind("saturated", Ending.QUIET, "Channels clipped in an earthquake", _CALM),
        Kind(
            "analysis_failed",
            Ending.ANALYSIS,
            "An earthquake could not be recorded, or a step of its analysis failed",
            "Each of its earthquakes has been analysed",
        ),
        Kind(
            "cable_break",
            Ending.ALL_CLEAR,
            "The channels out to the cable's end have stopped sensing the ground",
            "Those channels have sensed the ground again for 30 s",
        ),
        *(
            Kind(name, Ending.ALL_CLEAR, raised, resolved, by_wall_clock=True)
            for name, raised, resolved in (
                ("data_stalled", "No data has come for `watch.stalled_s`", "Data comes"),
                (
                    "not_detecting",
                    "Data comes, but the detector does not get through it",
                    "The detector gets further",
                ),
                (
                    "falling_behind",
                    "A service is `watch.behind_s` behind the adapter",
                    "Its lag is under half of that, or it is no longer configured",
                ),
                (
                    "monitor_outage",
                    "The monitor starts, and finds that it was not running for a while",
                    "The detector works on new data",
                ),
                (
                    "clock_jump",
                    "The data's time stamps have jumped, so some data was set aside",
                    "Data comes whose time stamps can be believed",
                ),
                (
                    "store_damaged",
                    "A file or table of the store cannot be read, and was set aside",
                    "It has been made again",
                ),
                ("disk_low", "Less than `watch.disk_low_gb` is free", "A tenth more is free"),
                ("test", "`streamdas test-alert` is run", "It is only sent, and never stands"),
            )
        ),
    )
}


def family_of(kind: str) -> tuple[str, ...]:
    """The kinds that must be judged together, the one that supersedes the others first.

    >>> family_of("soil_unknown")
    ('nonlinear_soil', 'possible_softening', 'soil_unknown')
    """
    head = KINDS[kind].superseded_by or kind
    return (head, *(name for name, one in KINDS.items() if one.superseded_by == head))
