"""Scoring the soil alert on hysteretic ground: a site's weak events, then many kinds of strong one.

Each strong event is measured against the same library, so that the trials are independent.
"""

from dataclasses import dataclass, replace

import numpy as np

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.dsp.statistics import running_median
from streamdas.soil.library import Library
from streamdas.soil.result import SoilVerdict
from streamdas.soil.softening import Softening, measure
from streamdas.soil.summary import summarise
from validation.soil.hysteretic import DAY_S, Quake, seasonal
from validation.soil.scoring import SETTINGS
from validation.soil.trials import drop, log_uniform

DRIFT_PERCENT = 6.0


def events_of(site, seed, drops=3, linear=3):
    """Yield (role, quake, summary, true dv/v at each place)."""
    generator = np.random.default_rng([seed, 5])
    gap_s = log_uniform(generator, 600, 10 * DAY_S)
    count = generator.integers(5, 11)
    now_s, last_s = gap_s * count, gap_s * (count - 1)
    rain = seasonal(now_s) + generator.choice([-1, 1]) * DRIFT_PERCENT
    plans = [
        ("weak", Quake.weak(generator, gap_s * n, slower_percent=seasonal(gap_s * n)))
        for n in range(count)
    ]
    plans += [
        ("weak after rain", Quake.weak(generator, last_s + gap_s * n, slower_percent=rain))
        for n in (0.5, 0.8)
    ]

    def strong(**fields):
        return Quake.strong(generator, now_s, **{"slower_percent": seasonal(now_s)} | fields)

    for n in range(drops):
        size = generator.uniform(3, 8) if n % 4 == 3 else log_uniform(generator, 8, 30)
        plan = drop(generator, site.length_m, size)
        plans += [("drop", strong(drop_percent=size, start_m=plan.start_m, end_m=plan.end_m))]
    for _ in range(linear):
        plans += [("linear", strong()), ("rain", strong(slower_percent=rain))]
        plans += [("P", strong(p_over_s=generator.choice([2.0, np.inf]), recorded=None))]
    for index, (role, quake) in enumerate(plans):
        record, truth, _ = site.record([seed, index], quake)
        if (
            quake.recorded
            and np.ptp(truth[truth != 0] if truth.any() else 0) > 1.5 * quake.drop_percent
        ):
            # It lacks the site's frequencies, so that no borehole pair could read a travel time.
            record, truth, _ = site.record([seed, index], quake := replace(quake, recorded=None))
        soft = truth != 0  # a borehole pair has its own scatter
        truth = np.where(soft, running_median(np.where(soft, truth, np.nan), 2), 0)
        yield role, quake, summarise(record), truth


@dataclass(frozen=True)
class Trial:
    role: str
    quake: Quake
    truth: np.ndarray
    softening: Softening
    alerts: list

    @classmethod
    def of(cls, role, quake, summary, truth, library):
        softening = measure(summary, library)
        return cls(role, quake, truth, softening, earthquake_alerts(softening, SETTINGS.alerts))

    @property
    def drop_percent(self):
        return -np.median(self.truth[self.truth != 0]) if self.truth.any() else 0.0

    def raised(self, *kinds):
        """On the softened stretch, if there is one."""
        quake = self.quake
        return any(
            alert.kind in kinds and alert.start_m < quake.end_m and alert.end_m > quake.start_m
            for alert in self.alerts
        )

    @property
    def silent_places(self):
        x_m, told = self.softening.distance_m, np.isfinite(self.softening.dvv_percent)
        for alert in self.alerts:
            if alert.kind != "strong_shaking":
                told |= (x_m >= alert.start_m) & (x_m <= alert.end_m)
        return int(
            (~told & ~(self.softening.shaking_ratio < SETTINGS.softening.strong_ratio)).sum()
        )


def trials_of(site, events):
    dry, empty = Library(site.layout, SETTINGS), Library(site.layout, SETTINGS)
    wet = None
    for role, quake, summary, truth in events:
        if role.startswith("weak"):
            if role != "weak":
                wet = wet or Library.restore(site.layout, SETTINGS, dry.save())
            trial = Trial.of(role, quake, summary, truth, wet or dry)
            (wet or dry).offer(str(summary.onset_ns), summary, trial.softening)
            yield trial
            continue
        shown_by_weak_events = role == "rain" and not site.resonant_noise
        yield Trial.of(role, quake, summary, truth, wet if shown_by_weak_events else dry)
        if role in ("drop", "linear", "P"):
            yield replace(Trial.of(role, quake, summary, truth, empty), role=f"first {role}")


class Figures:
    def __init__(self, trials):
        def those(*roles, least_percent=0.0):
            return [
                one for one in trials if one.role in roles and one.drop_percent >= least_percent
            ]

        def share(chosen, *kinds):
            return sum(one.raised(*kinds) for one in chosen), len(chosen)

        self.found = share(those("drop", least_percent=8), "nonlinear_soil")
        self.found_or_possible = share(
            those("drop", least_percent=8), "nonlinear_soil", "possible_softening"
        )
        self.first_found = share(
            those("first drop", least_percent=8), "nonlinear_soil", "possible_softening"
        )
        harmless = those("linear", "rain", "P", "first linear", "first P")
        self.false, self.false_possible = (
            share(harmless, kind) for kind in ("nonlinear_soil", "possible_softening")
        )
        self.weak_false = share(those("weak", "weak after rain"), "nonlinear_soil")
        strong = those("drop", "first drop", "linear", "rain", "first linear")
        self.silent_places = sum(one.silent_places for one in strong + those("P"))
        truth = np.hstack([one.truth for one in strong])
        value, std, verdict, detectable = (
            np.hstack([getattr(one.softening, name) for one in strong])
            for name in ("dvv_percent", "dvv_std_percent", "verdict", "detectable_percent")
        )
        known, error = ~np.isnan(value), np.abs(value - truth)
        soft = known & (truth != 0)
        self.known, self.values = known.mean(), int(known.sum())
        self.median_error = np.median(error[soft])
        self.median_error_of_allowed = np.median((error / np.maximum(2, -truth / 5))[soft])
        self.covered, self.soft_covered = (np.mean((error <= 2 * std)[at]) for at in (known, soft))
        self.confidently_wrong = int(((error > 10) & (std < 3)).sum())
        self.median_std = np.nanmedian(std[truth == 0])
        self.falsely_held = (
            int(((verdict == SoilVerdict.HELD) & (truth <= -8)).sum()),
            int((truth <= -8).sum()),
        )
        self.detectable_seen = np.mean(verdict[-truth >= detectable] == SoilVerdict.SOFTENED)
