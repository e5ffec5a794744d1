"""How alerts follow from evidence.

Alerts are a function of the evidence alone, not of the order in which it came. So work done twice
changes nothing, and taking an earthquake's evidence out gives the alerts of a cable that never
had it.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import get_args

from streamdas.alerts.alert import Alert, Severity
from streamdas.alerts.evidence import AllClear, Evidence, Finding, GroundState
from streamdas.alerts.kinds import KINDS, Ending, family_of
from streamdas.times import iso, to_ns

SEQUENCE_NS = to_ns(3600)
"""Findings this close belong to one sequence. Its alerts stay for as long, or they would flap."""
_LONE_SHAKING_NS = to_ns(120)
_NEAR_M = 100.0  # stretches this close are one
_COVERED_SHARE = 0.7
_EARLY = " These figures are early: the record was still open."
_OTHER_BASELINE = (
    " Its baseline replaced, the ground can no longer show recovery: inspect it, and resolve this."
)


def rank(severity: str) -> int:
    return get_args(Severity).index(severity)


@dataclass
class Standing:
    """One alert, with all the findings that it stands for, oldest first."""

    findings: list[Finding]
    held_until_ns: int
    """No evidence from before then resolves it."""
    resolved_ns: int | None = None
    outcome: str | None = None
    has_lost_baseline: bool = False
    stretch_m: tuple[float, float] | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        self.stretch_m = stretch_of(self.findings[0].alert)

    @property
    def kind(self) -> str:
        return self.findings[0].alert.kind

    @property
    def is_early(self) -> bool:
        return any(one.is_early for one in self.findings)

    @property
    def event_ids(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (one.alert.event_id for one in self.findings))))

    @property
    def alert(self) -> Alert:
        """What it says now. Its time and event are those that raised it."""
        first, ending = self.findings[0].alert, KINDS[self.kind].ending
        if ending is Ending.ALL_CLEAR:
            return replace(self.findings[-1].alert, time_ns=first.time_ns)
        owed = [one for one in self.findings if one.cleared_ns is None] or self.findings
        worst = max(owed, key=lambda one: _gravity(one.alert))
        start_m, end_m = self.stretch_m or (None, None)
        message = worst.alert.message + _EARLY * worst.is_early
        if (count := len(self.event_ids)) > 1:
            where = f", from {start_m:.0f} to {end_m:.0f} m in all" if self.stretch_m else ""
            message += (
                f" That was at {iso(worst.time_ns)[:19]}Z. This alert stands for {count} "
                f"earthquakes{where}."
            )
        names = (name for one in self.findings for name in sections_of(one.alert.section))
        return replace(
            worst.alert,
            time_ns=first.time_ns,
            event_id=first.event_id,
            start_m=start_m,
            end_m=end_m,
            section=", ".join(dict.fromkeys(names)) or None,
            message=message + _OTHER_BASELINE * self.has_lost_baseline,
        )

    def take(self, findings: list[Finding], held_until_ns: int) -> None:
        self.findings = sorted([*self.findings, *findings], key=_order)
        self.held_until_ns = max(self.held_until_ns, held_until_ns)
        for one in findings:
            if self.stretch_m and (new := stretch_of(one.alert)):
                self.stretch_m = min(self.stretch_m[0], new[0]), max(self.stretch_m[1], new[1])

    def end(self, time_ns: int, outcome: str) -> None:
        self.resolved_ns, self.outcome = time_ns, outcome


def derive(evidence: Iterable[Evidence], watched_ns: int = 0, since_ns: int = 0) -> list[Standing]:
    """The alerts of one family of kinds, and of one subject, in the order of their raising.

    Parameters
    ----------
    evidence
        In any order.
    watched_ns
        The data time up to which every earthquake has been detected and analysed.
    since_ns
        A time at which no alert stood. Evidence from before it only tells what is a sequence.

    Examples
    --------
    >>> full = Alert(kind="disk_low", time_ns=1, severity="critical", message="Full.")
    >>> [one.resolved_ns for one in derive([Finding(alert=full)])]
    [None]
    >>> room = AllClear(kind="disk_low", time_ns=5)
    >>> [one.resolved_ns for one in derive([room, Finding(alert=full)])]
    [5]
    """
    ordered = sorted(evidence, key=_order)
    walk = _Walk([one for one in ordered if isinstance(one, Finding)])
    for one in ordered:
        if one.time_ns < since_ns:
            continue
        if isinstance(one, Finding):
            walk.pass_quietly(one.time_ns)  # had there been more before it, we would know
            walk.find(one)
        elif isinstance(one, AllClear):
            walk.clear(one)
        else:
            walk.measure(one)
    walk.pass_quietly(watched_ns)
    walk.settle_analyses()
    return walk.alerts


class _Walk:
    """Through the evidence, in order of time."""

    def __init__(self, findings: list[Finding]) -> None:
        self.alerts: list[Standing] = []
        self._open: list[Standing] = []
        self._times_ns = [one.time_ns for one in findings]

    def find(self, finding: Finding) -> None:
        kind, stretch_m = KINDS[finding.alert.kind], stretch_of(finding.alert)
        near = [one for one in self._open if _is_about(one, finding)]
        for one in near:
            # Left standing for ever, it would swallow the news of this softening.
            if one.findings[-1].baseline_ns != finding.baseline_ns and (
                one.kind == kind.name or KINDS[one.kind].superseded_by == kind.name
            ):
                self._end(one, finding.time_ns, "baseline replaced")
        near = [one for one in near if one.resolved_ns is None]
        if any(
            one.kind == kind.superseded_by
            and not one.has_lost_baseline
            and _covers(one.stretch_m, stretch_m)
            for one in near
        ):
            return
        if same := [one for one in near if one.kind == kind.name]:
            standing = same[0]
            standing.take([finding], self._hold(finding))
            for other in same[1:]:
                standing.take(other.findings, other.held_until_ns)
                self._end(other, finding.time_ns, "merged")
        else:
            standing = Standing([finding], self._hold(finding))
            self.alerts.append(standing)
            self._open.append(standing)
        for one in list(self._open):
            if KINDS[one.kind].superseded_by == kind.name and _covers(
                standing.stretch_m, one.stretch_m
            ):
                self._end(one, finding.time_ns, "superseded")

    def clear(self, clear: AllClear) -> None:
        for one in list(self._open):
            if one.kind == clear.kind and _gap_m(one.stretch_m, stretch_of(clear)) <= 0:
                self._end(one, clear.resolved_ns or clear.time_ns, clear.outcome)

    def measure(self, state: GroundState) -> None:
        for one in list(self._open):
            if KINDS[one.kind].ending is not Ending.RECOVERY or one.stretch_m is None:
                continue
            if state.baseline_ns != one.findings[-1].baseline_ns:
                one.has_lost_baseline = True
            elif state.time_ns > one.held_until_ns:
                is_sure = KINDS[one.kind].superseded_by is None
                drop = max(-(each.alert.dvv_percent or 0) for each in one.findings)
                if state.shows_recovery(*one.stretch_m, drop if is_sure else None):
                    self._end(one, state.time_ns, "recovered")

    def pass_quietly(self, time_ns: int) -> None:
        for one in list(self._open):
            if KINDS[one.kind].ending is Ending.QUIET and one.held_until_ns <= time_ns:
                self._end(one, one.held_until_ns, "quiet")

    def settle_analyses(self) -> None:
        for one in list(self._open):
            if all(each.cleared_ns for each in one.findings):
                self._end(one, max(each.cleared_ns or 0 for each in one.findings), "analysed")

    def _hold(self, finding: Finding) -> int:
        time_ns, before = finding.time_ns, bisect_left(self._times_ns, finding.time_ns)
        if before and time_ns - self._times_ns[before - 1] < SEQUENCE_NS:
            return time_ns + SEQUENCE_NS
        return time_ns + _LONE_SHAKING_NS * (KINDS[finding.alert.kind].ending is Ending.QUIET)

    def _end(self, standing: Standing, time_ns: int, outcome: str) -> None:
        standing.end(time_ns, outcome)
        self._open = [one for one in self._open if one is not standing]


def stretch_of(one: Alert | AllClear) -> tuple[float, float] | None:
    return None if one.start_m is None or one.end_m is None else (one.start_m, one.end_m)


def sections_of(names: str | None) -> list[str]:
    return names.split(", ") if names else []


def are_near(one: tuple[float, float] | None, other: tuple[float, float] | None) -> bool:
    """What has no stretch is about the whole cable."""
    return _gap_m(one, other) <= _NEAR_M


def _is_about(standing: Standing, finding: Finding) -> bool:
    ending, last = KINDS[standing.kind].ending, standing.findings[-1]
    if ending is Ending.ANALYSIS:  # one that can never be mended must not hide later failures
        return finding.time_ns - last.time_ns < SEQUENCE_NS
    stretch_m = stretch_of(finding.alert)
    return ending is Ending.ALL_CLEAR or are_near(standing.stretch_m, stretch_m)


def _gap_m(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float:
    return max(one[0], other[0]) - min(one[1], other[1]) if one and other else 0.0


def _covers(wide: tuple[float, float] | None, part: tuple[float, float] | None) -> bool:
    if wide is None or part is None:
        return True
    shared_m, length_m = -_gap_m(wide, part), part[1] - part[0]
    return shared_m >= _COVERED_SHARE * length_m


def _gravity(alert: Alert) -> tuple[int, float, float]:
    return rank(alert.severity), -(alert.dvv_percent or 0), alert.peak_strain or 0


def _order(one: Evidence) -> tuple[int, int, float]:
    """At one time: findings, the strongest kind first, and then what could resolve them."""
    if isinstance(one, Finding):
        return one.time_ns, family_of(one.alert.kind).index(one.alert.kind), one.alert.start_m or 0
    return one.time_ns, len(KINDS) + isinstance(one, AllClear), 0
