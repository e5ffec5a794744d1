"""How often the soil alert is right when a drop lasts the whole earthquake, and what it costs.

    python -m benchmarks.softening [FIRST_SEED [SITES]]

Each site is 1 km of cable, with five to ten weak events and then strong ones. "layered" is the
project's simulator with traffic, and "crude" a generator that shares no code with it.
`benchmarks.hysteretic` is the harder test, on soil that softens only while it is shaken.
"""

import sys
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np

from streamdas.config import DvvSettings
from streamdas.dsp.statistics import running_median
from streamdas.events.dvv.acf import autocorrelate
from streamdas.events.dvv.library import AcfLibrary
from streamdas.soil.library import Library
from streamdas.soil.softening import measure
from streamdas.soil.summary import summarise
from streamdas.soil.windows import measure_windows
from validation.soil.crude import Site, crude
from validation.soil.scoring import SETTINGS, Score, outcomes, plans_for
from validation.soil.spoilt import CASES, holds
from validation.soil.trials import layered

SITES = int(sys.argv[2]) if len(sys.argv) > 2 else 40
EVENTS = {"linear": 5, "large": 5, "small": 3}
DROPS_PERCENT = (2, 4, 5, 6, 8, 10, 15, 30)
PUBLISHED = DvvSettings(band_lows_hz=(8.0,))
PUBLISHED_LENGTH_M = 300


def published_drops(plans, records):
    """For each linear strong event, the lowest median of the published 8-16 Hz dv/v over 300 m."""
    layout = records[0].block.layout
    library = AcfLibrary(1, layout.channels, PUBLISHED)
    reach = round(PUBLISHED_LENGTH_M / 2 / np.diff(layout.distances_m).mean())
    for plan, record in zip(plans, records, strict=True):
        if plan.strong and plan.dvv_percent:
            continue
        acfs = autocorrelate(record, PUBLISHED)
        if plan.strong:
            dvv = library.measure(record.onset_ns, acfs).dvv_percent[0]
            yield np.fmin.reduce(running_median(dvv, reach)[reach:-reach])
        else:
            library.offer(record.onset_ns, acfs, np.ones(layout.channels, bool))


def validate(generate, first_seed):
    results, published = [], []
    for seed in range(first_seed, first_seed + SITES):
        plans = plans_for(seed, **EVENTS)
        records = list(generate(seed, plans))
        results += outcomes(plans, records)
        published += published_drops(plans, records)
    score, published = Score(results), np.array(published)
    print(
        f"{generate.__name__}\n"
        f"  linear events alerted: {score.false_alerts} of {score.linear}\n"
        f"    by the published measure: {(published <= -4).sum()} at -4 %, "
        f"{(published <= -8).sum()} at -8 %\n"
        f"  drops of 8-30 % alerted: {score.found} of {score.large} "
        f"(whole cable: {sum(score.whole)} of {len(score.whole)})\n"
        f"  median error: {np.median(score.alert_errors):.2f} points for an alert, "
        f"{score.place_error:.2f} for a place\n"
        f"  overlap: median {np.median(score.overlaps):.2f}, "
        f"0.7 or more for {(score.overlaps >= 0.7).sum()} of {score.found}\n"
        f"  within two standard deviations: {score.covered:.1%} of places, "
        f"{score.alerts_covered:.1%} of alerts\n"
        f"  places with a value: {score.known:.1%}, median deviation {score.median_std:.2f} points"
    )
    for low, high in pairwise(DROPS_PERCENT):
        found = [bool(each.found) for each in results if low <= -each.plan.dvv_percent < high]
        print(f"  drops of {low}-{high} %: {sum(found)} of {len(found)}", flush=True)
    return (
        score.false_alerts <= score.linear / 200
        and score.found >= 0.95 * score.large
        and max(np.median(score.alert_errors), score.place_error) <= 2
        and np.mean(score.overlaps >= 0.7) >= 0.95
        and min(score.covered, score.alerts_covered) >= 0.9
    )


def spoilt(first_seed):
    passed = []
    for case in CASES:
        held = [holds(case, seed) for seed in range(first_seed, first_seed + 10)]
        print(f"{case}: the stated outcome at {sum(held)} of {len(held)} sites", flush=True)
        passed += held
    return all(passed)


def cost():
    site = Site(length_m=8499 * 5.1 + 1, spacing_m=5.1)
    library = Library(site.layout, SETTINGS)
    record = site.record(0)
    summary = summarise(record)
    for index in range(SETTINGS.dvv.max_references):  # The cost does not depend on their content.
        library.offer(str(index), replace(summary, onset_ns=index))
    times_s = [time.process_time()]
    measure(summarise(record), library)
    times_s.append(time.process_time())
    measure_windows(record, library)
    alert_s, windows_s = np.diff([*times_s, time.process_time()])
    print(f"8,500 channels, 27 s: {alert_s:.1f} s of CPU, and {windows_s:.1f} s for the windows")


def main(first_seed):
    passed = [validate(layered, first_seed), validate(crude, first_seed), spoilt(first_seed)]
    cost()
    print("every target is met" if all(passed) else "a target is missed")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
