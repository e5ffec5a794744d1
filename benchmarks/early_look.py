"""How often a soil alert is right when it comes from an early look at an open record.

    python -m benchmarks.early_look [FIRST_SEED [SITES]]

A look ends 10 s after the peak. If S is still to come, that is P's peak, and P may ring at its own
resonances. Those are here the soil's, raised by a Vp/Vs of 1.6 to 6.
"""

import sys

import numpy as np

from benchmarks.measuring import Sheet
from validation.soil.crude import crude
from validation.soil.looks import looks
from validation.soil.scoring import Outcome, Score, plans_for
from validation.soil.trials import Plan, layered, log_uniform

SITES, EACH = int(sys.argv[2]) if len(sys.argv) > 2 else 40, 5


def validate(sheet, generate, first_seed):
    s_waves, p_waves = [], []
    for seed in range(first_seed, first_seed + SITES):
        generator, plans = np.random.default_rng([seed, 4]), plans_for(seed, EACH, EACH, small=0)
        plans += [Plan(True, 100 * (log_uniform(generator, 1.6, 6) - 1)) for _ in range(EACH)]
        results = list(looks(generate, seed, plans))
        s_waves += results[:-EACH]
        p_waves += results[-EACH:]
    score, name, events = Score(s_waves), generate.__name__, SITES * EACH
    sheet.at_most(f"{name}, of {events} linear events alerted", score.false_alerts, events / 200)
    sheet.at_least(f"{name}, of {events} drops alerted at the look", score.found, 0.9 * events)
    sheet.at_most(f"{name}, median error in points", np.median(score.alert_errors), 2)
    misread = sum(bool(one.alerts) for one in p_waves)
    sheet.at_most(f"{name}, of {events} P waves alerted", misread, events / 200)
    unguarded = sum(bool(Outcome(one.plan, one.softening).alerts) for one in p_waves)
    sheet.at_most(f"{name}, of {events} P waves alerted as whole records", unguarded, events / 200)


if __name__ == "__main__":
    with Sheet() as sheet:
        for generate in (layered, crude):
            validate(sheet, generate, int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
