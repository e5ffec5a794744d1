"""Scoring the soil alert on random sites: weak events first, then strong ones with known truths."""

from dataclasses import dataclass

import numpy as np

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.config import Settings
from streamdas.soil.library import Library
from streamdas.soil.softening import Softening, measure
from streamdas.soil.summary import summarise
from validation.soil.trials import Plan, drop, log_uniform

LENGTH_M = 1000.0
SETTINGS = Settings()


def plans_for(seed, linear, large, small):
    """Five to ten weak events, then linear ones, drops of 8-30 % and drops of 2-8 %."""
    generator = np.random.default_rng([seed, 0])
    plans = [Plan()] * generator.integers(5, 11) + [Plan(True)] * linear
    plans += [drop(generator, LENGTH_M, log_uniform(generator, 8, 30)) for _ in range(large)]
    return plans + [drop(generator, LENGTH_M, generator.uniform(2, 8)) for _ in range(small)]


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    softening: Softening

    @property
    def alerts(self):
        raised = earthquake_alerts(self.softening, SETTINGS.alerts)
        return [alert for alert in raised if alert.kind == "nonlinear_soil"]

    @property
    def found(self):
        """The alert that shares most cable with the true stretch, if any does."""
        return max(filter(self._shared_m, self.alerts), key=self._shared_m, default=None)

    @property
    def overlap(self):
        """Intersection over union, of that one alert."""
        alert, plan = self.found, self.plan
        union_m = max(alert.end_m, plan.end_m) - min(alert.start_m, plan.start_m)
        return self._shared_m(alert) / union_m

    @property
    def errors(self):
        """At each place, in points."""
        return self.softening.dvv_percent - self.plan.truth_percent(self.softening.distance_m)

    def _shared_m(self, alert):
        return max(min(alert.end_m, self.plan.end_m) - max(alert.start_m, self.plan.start_m), 0)


def monitor(records, library=None):
    """Measure each event and then offer it, as the service does. Yields the measurements."""
    for record in records:
        library = library or Library(record.block.layout, SETTINGS)
        summary = summarise(record)
        softening = measure(summary, library)
        library.offer(str(record.onset_ns), summary, softening)
        yield softening


def outcomes(plans, records):
    pairs = zip(plans, monitor(records), strict=True)
    return [Outcome(plan, softening) for plan, softening in pairs if plan.strong]


class Score:
    def __init__(self, results):
        linear = [each for each in results if not each.plan.dvv_percent]
        large = [each for each in results if each.plan.dvv_percent <= -8]
        found = [each for each in large if each.found]
        self.linear, self.false_alerts = len(linear), sum(bool(each.alerts) for each in linear)
        self.large, self.found = len(large), len(found)
        self.whole = [
            bool(each.found) for each in large if each.plan.end_m - each.plan.start_m >= LENGTH_M
        ]
        self.overlaps = np.array([each.overlap for each in found])
        self.alert_errors = np.abs([o.found.dvv_percent - o.plan.dvv_percent for o in found])
        self.alerts_covered = np.mean(
            self.alert_errors <= [2 * each.found.dvv_std_percent for each in found]
        )
        self.place_error = np.nanmedian(
            np.abs(
                np.hstack(
                    [o.errors[o.plan.truth_percent(o.softening.distance_m) < 0] for o in large]
                )
            )
        )
        sigmas = np.hstack([each.errors / each.softening.dvv_std_percent for each in results])
        self.known = np.mean(~np.isnan(sigmas))
        self.covered = np.mean(np.abs(sigmas[~np.isnan(sigmas)]) <= 2)
        self.median_std = np.nanmedian(np.hstack([o.softening.dvv_std_percent for o in results]))
