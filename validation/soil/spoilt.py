"""Strong, softening events that cannot be measured, and what each must give instead."""

from dataclasses import replace

import numpy as np

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.soil.result import SoilVerdict
from streamdas.unknown import Unknown
from validation.soil.crude import Site
from validation.soil.scoring import SETTINGS, monitor

# The reason that the places give, and the alerts.
CASES = {
    "clipped": (Unknown.CLIPPED, {"saturated", "strong_shaking", "soil_unknown"}),
    "gapped": (Unknown.GAP, {"strong_shaking", "soil_unknown"}),
    "no reference": (Unknown.NO, {"strong_shaking", "soil_unknown"}),
    "bare rock": (Unknown.NO_RESONANCE, {"strong_shaking", "soil_unknown"}),
}


def changed(record, **fields):
    return replace(record, block=replace(record.block, **fields))


def measured(case, seed):
    site = Site.random(np.random.default_rng(seed), 600)
    site = replace(site, kind="rock") if case == "bare rock" else site
    weak = [site.record([seed, n], time_s=60 * n) for n in range(6 * (case != "no reference"))]
    strong = site.record([seed, 6], 5000, -15, time_s=600, corner_hz=2)
    data = strong.block.data.copy()
    if case == "clipped":
        limit = np.abs(data).max(axis=0).min() * 0.9
        strong = changed(strong, data=data.clip(-limit, limit), clipped=np.ones(61, bool))
    if case == "gapped":
        data[1500:1700] = np.nan
        strong = changed(strong, data=data)
    return list(monitor([*weak, strong]))[-1]


def holds(case, seed):
    softening, (reason, kinds) = measured(case, seed), CASES[case]
    return (
        # Its own coda cannot show a drop that lasts: there is a value, but no verdict.
        (not reason or np.isnan([softening.dvv_percent, softening.dvv_std_percent]).all())
        and (softening.verdict == SoilVerdict.UNKNOWN).all()
        and np.median(softening.unknown) == reason
        and {alert.kind for alert in earthquake_alerts(softening, SETTINGS.alerts)} == kinds
    )
